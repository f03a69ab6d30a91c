import { BMC_ADDRESS } from '../ipmi/command.js';
import { le16 } from './reply.js';

export interface EventSpec {
  readonly sensor: number;
  readonly sensorType: number;
  /** The event/reading type: 01h threshold, 6Fh (the default) sensor-specific. */
  readonly eventType?: number;
  readonly deasserted?: boolean;
  /** Event data 1 to 3. Those left out are FFh. */
  readonly data: readonly number[];
  /** Owner in the low byte; channel and LUN in the high one. */
  readonly generator?: number;
  readonly recordType?: number;
}

/** A standard record (IPMI 2.0, 32.1). The SEL gives it an ID and a time. */
export function eventRecord(spec: EventSpec): Buffer {
  const { eventType = 0x6f, generator = BMC_ADDRESS, recordType = 0x02 } = spec;
  const record = Buffer.alloc(16).fill(0xff, 13);
  record.writeUInt8(recordType, 2);
  record.set([...le16(generator), 0x04, spec.sensorType, spec.sensor], 7);
  record.set([eventType | (spec.deasserted ? 0x80 : 0), ...spec.data], 12);
  return record;
}

export interface ThresholdEventSpec extends Omit<Partial<EventSpec>, 'eventType' | 'data'> {
  /** 09h, "upper critical going high", by default. */
  readonly offset?: number;
  /** Raw. */
  readonly reading?: number;
  readonly threshold?: number;
}

/** By default, the default server's Inlet Temp at 50 degrees, above its upper critical 47. */
export function thresholdEvent(spec: ThresholdEventSpec = {}): Buffer {
  const { offset = 0x09, reading = 50, threshold = 47 } = spec;
  const data = [0x50 | offset, reading, threshold];
  return eventRecord({ sensor: 0x04, sensorType: 0x01, ...spec, eventType: 0x01, data });
}

/** An event that differs from that of every other `serial` below 65,536. `serialOf` reads it back. */
export function numberedEvent(serial: number): Buffer {
  const [reading, threshold] = le16(serial);
  return thresholdEvent({ reading, threshold });
}

/** Takes the record, or its bytes in hex as in an event's `raw`. */
export function serialOf(record: Buffer | string): number {
  return (typeof record === 'string' ? Buffer.from(record, 'hex') : record).readUInt16LE(14);
}

/** Types C0h to DFh take a manufacturer and 6 bytes; E0h to FFh take 13 bytes (IPMI 2.0, 32.2 and 32.3). */
export function oemRecord(type: number, payload: ArrayLike<number>, manufacturer = 0): Buffer {
  const record = Buffer.alloc(16);
  record.writeUInt8(type, 2);
  if (type < 0xe0) record.writeUIntLE(manufacturer, 7, 3);
  record.set(payload, type < 0xe0 ? 10 : 3);
  return record;
}
