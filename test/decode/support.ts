import { decodeRecord, type DecodeContext } from '../../src/decode/decode.js';
import { Sensors } from '../../src/decode/sensors.js';
import { selRecord, type EventParts } from './records.js';

export type Setting = Partial<DecodeContext> & { sdr?: Buffer[] };

/** Decodes an event, or a record's bytes in hex. */
export function decode(event: EventParts | string, { sdr = [], ...context }: Setting = {}) {
  const record = typeof event === 'string' ? Buffer.from(event.replaceAll(' ', ''), 'hex') : selRecord(event);
  return decodeRecord(record, {
    sensors: new Sensors(Buffer.concat(sdr)),
    timezone: 'UTC',
    utc: true,
    ...context,
  });
}

/** A copy with other bytes at some offsets. */
export function patched(record: Buffer, bytes: Record<number, number>) {
  return Object.assign(Buffer.from(record), bytes);
}
