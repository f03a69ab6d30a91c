import { FIRST_RECORD, NO_MORE_RECORDS } from '../ipmi/sel-commands.js';
import { nowSeconds } from './reply.js';
import { splitSdrDump } from './sdr-records.js';
import { recordId } from './sel.js';

/** Records, or the bytes of an `ipmitool sdr dump` file. Controllers given the same value share one copy. */
export type SdrSource = readonly Buffer[] | Buffer;

const FACTORY_TIME = 1_700_000_000;
const prepared = new WeakMap<SdrSource, readonly Buffer[]>();

function numbered(records: readonly Buffer[]): readonly Buffer[] {
  if (new Set(records.map(recordId)).size === records.length && records.length > 1) return records;
  let id = Math.max(0, ...records.map(recordId));
  return records.map((record) => {
    const copy = Buffer.from(record);
    if (recordId(copy) === 0) copy.writeUInt16LE(++id);
    return copy;
  });
}

function prepare(source: SdrSource): readonly Buffer[] {
  const records = prepared.get(source) ?? (Buffer.isBuffer(source) ? splitSdrDump(source) : numbered(source));
  prepared.set(source, records);
  return records;
}

/** An SDR repository, or a controller's device SDRs. */
export class SdrStore {
  records: readonly Buffer[];
  addTime = FACTORY_TIME;
  eraseTime = FACTORY_TIME;
  reservation = 0;

  constructor(source: SdrSource) {
    this.records = prepare(source);
  }

  /** As after a firmware update or a hot swap. The timestamp moves, unless `silently`. */
  load(source: SdrSource, { silently = false } = {}): void {
    this.records = prepare(source);
    this.reserve();
    if (!silently) this.addTime = Math.max(nowSeconds(), this.addTime + 1);
  }

  /** Also cancels whatever reservation there was. */
  reserve(): number {
    return (this.reservation = (this.reservation % 0xffff) + 1);
  }

  read(id: number): { next: number; record: Buffer } | undefined {
    const { records } = this;
    let index = id === NO_MORE_RECORDS ? records.length - 1 : 0;
    if (id !== FIRST_RECORD && id !== NO_MORE_RECORDS)
      index = records.findIndex((record) => recordId(record) === id);
    const record = records[index];
    const successor = records[index + 1];
    return record && { record, next: successor ? recordId(successor) : NO_MORE_RECORDS };
  }

  /** The bytes that `ipmitool sdr dump` would write. */
  dump(): Buffer {
    return Buffer.concat(this.records);
  }
}
