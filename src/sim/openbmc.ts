// OpenBMC computes each SEL record when it is read, so records change without anything being logged.
import type { Controller } from './controller.js';
import { compactSensor } from './sdr-records.js';
import { recordId, type Sel } from './sel.js';

const GONE = { number: 0xff, lun: 3 };

/** A sensor's number is its rank among those present, in `before` and now in `after`. All are of `sensorType`. */
export function rankSensors(
  controller: Controller,
  sensorType: number,
  before: readonly string[],
  after: readonly string[],
  { silently = false } = {},
): void {
  controller.sdr.load(
    after.map((name, number) => compactSensor({ name, number, sensorType })),
    { silently },
  );
  controller.sel.rewrite((record) => {
    const rank = after.indexOf(before[record.readUInt8(11)] ?? '');
    record.writeUInt8(rank < 0 ? GONE.number : rank, 11);
    record.writeUInt8(rank < 0 ? GONE.lun : 0, 8);
  });
}

/** Marks entries Resolved, which turns their direction round. */
export function resolveEntries(sel: Sel, ids: readonly number[]): void {
  sel.rewrite((record) => {
    if (ids.includes(recordId(record))) record.writeUInt8(record.readUInt8(12) | 0x80, 12);
  });
}
