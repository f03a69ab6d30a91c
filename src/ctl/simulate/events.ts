import { sensorsOf, type Sensor } from '../../decode/sensors.js';
import { statesOf } from '../../decode/names.js';
import { THRESHOLD_EVENT } from '../../decode/tables/generic-states.js';
import { isSensor, THRESHOLDS } from '../../ipmi/sdr-records.js';
import { parseSdr } from '../../ipmi/sdr.js';
import { eventRecord, type Bmc } from '../../sim/index.js';
import { hasBit } from '../ipmitool/text/printf.js';

/** The offsets of a reading that leaves the normal range, in the order of `THRESHOLDS`. */
const WORSENING = [0, 2, 4, 7, 9, 11];
const CARRIES_READING_AND_THRESHOLD = 0x50;

/** Something that can go wrong. Called with false, it comes right again. */
export type Trouble = (asserted: boolean) => Buffer;

function record(
  { record: { owner, channel, lun, sensorType, eventType }, number }: Sensor,
  asserted: boolean,
  data: number[],
): Buffer {
  const generator = owner | (lun << 8) | (channel << 12);
  return eventRecord({ generator, sensor: number, sensorType, eventType, deasserted: !asserted, data });
}

/** The troubles also show in the sensor's reading while they last. */
function troublesOf(bmc: Bmc, sensor: Sensor): Trouble[] {
  const { record: sdr } = sensor;
  const live = sdr.owner === bmc.address ? bmc.sensor(sensor.number, sdr.lun) : undefined;
  if (sdr.eventType === THRESHOLD_EVENT) {
    if (sdr.kind !== 'full') return [];
    const normal = live?.reading ?? 0;
    return THRESHOLDS.flatMap((name, bit): Trouble[] => {
      const trouble: Trouble = (asserted) => {
        const threshold = live?.thresholds[bit] ?? sdr.thresholds[name];
        const step = name.startsWith('u') === asserted ? 2 : -2;
        const reading = Math.min(Math.max(threshold + step, 0), 0xff);
        if (live) live.reading = asserted ? reading : normal;
        return record(sensor, asserted, [
          CARRIES_READING_AND_THRESHOLD | (WORSENING[bit] ?? 0),
          reading,
          threshold,
        ]);
      };
      return hasBit(sdr.readingMask, bit) ? [trouble] : [];
    });
  }
  const possible = sdr.kind === 'event-only' ? 1 : sdr.assertionMask;
  return statesOf(sdr).flatMap((state, offset): Trouble[] => {
    const trouble: Trouble = (asserted) => {
      if (live) live.states = asserted ? 1 << offset : 0;
      return record(sensor, asserted, [offset]);
    };
    return state?.[1] && state[1] !== 'notice' && hasBit(possible, offset) ? [trouble] : [];
  });
}

/** All that can go wrong with the BMC's sensors, taking the types of sensor in turn. */
export function troubles(bmc: Bmc): Trouble[] {
  const byType = new Map<number, Trouble[]>();
  for (const sensor of parseSdr(Buffer.concat(bmc.sdr.records)).filter(isSensor).flatMap(sensorsOf)) {
    const { sensorType } = sensor.record;
    byType.set(sensorType, [...(byType.get(sensorType) ?? []), ...troublesOf(bmc, sensor)]);
  }
  const ranked = [...byType.values()].flatMap((list) => list.map((trouble, rank) => ({ trouble, rank })));
  return ranked.sort((a, b) => a.rank - b.rank).map(({ trouble }) => trouble);
}
