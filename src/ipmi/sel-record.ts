import { SEL_RECORD_BYTES } from './sel-commands.js';

interface Header {
  readonly id: number;
  readonly recordType: number;
}

/** IPMI 2.0, 32.1. */
export interface StandardRecord extends Header {
  readonly kind: 'standard';
  readonly stamp: number;
  /** An IPMB address, or a software ID when bit 0 is set. */
  readonly owner: number;
  readonly channel: number;
  readonly lun: number;
  readonly revision: number;
  readonly sensorType: number;
  readonly number: number;
  readonly deasserted: boolean;
  readonly eventType: number;
  /** The low four bits of `data1`: which state. */
  readonly offset: number;
  readonly data1: number;
  readonly data2: number;
  readonly data3: number;
}

/** IPMI 2.0, 32.2. */
export interface TimestampedOemRecord extends Header {
  readonly kind: 'oem-timestamped';
  readonly stamp: number;
  readonly manufacturer: number;
  readonly data: Buffer;
}

/** IPMI 2.0, 32.3. */
export interface PlainOemRecord extends Header {
  readonly kind: 'oem';
  readonly data: Buffer;
}

export type SelRecord = StandardRecord | TimestampedOemRecord | PlainOemRecord;

/** Only 02h is defined below C0h, but BMCs log standard events as 00h, 03h and 04h too. */
export function parseSelRecord(bytes: Buffer): SelRecord {
  const raw = bytes.length === SEL_RECORD_BYTES ? bytes : Buffer.concat([bytes], SEL_RECORD_BYTES);
  const id = raw.readUInt16LE(0);
  const recordType = raw.readUInt8(2);
  if (recordType >= 0xe0) return { kind: 'oem', id, recordType, data: raw.subarray(3) };
  const stamp = raw.readUInt32LE(3);
  if (recordType >= 0xc0) {
    const manufacturer = raw.readUIntLE(7, 3);
    return { kind: 'oem-timestamped', id, recordType, stamp, manufacturer, data: raw.subarray(10) };
  }
  return {
    kind: 'standard',
    id,
    recordType,
    stamp,
    owner: raw.readUInt8(7),
    channel: raw.readUInt8(8) >> 4,
    lun: raw.readUInt8(8) & 3,
    revision: raw.readUInt8(9),
    sensorType: raw.readUInt8(10),
    number: raw.readUInt8(11),
    deasserted: raw.readUInt8(12) >= 0x80,
    eventType: raw.readUInt8(12) & 0x7f,
    offset: raw.readUInt8(13) & 0x0f,
    data1: raw.readUInt8(13),
    data2: raw.readUInt8(14),
    data3: raw.readUInt8(15),
  };
}
