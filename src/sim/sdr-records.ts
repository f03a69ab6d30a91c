import { BMC_ADDRESS } from '../ipmi/command.js';
import { le16 } from './reply.js';

export const SDR_HEADER_BYTES = 5;

/** In the order of their mask bits, and of Get Sensor Thresholds. */
export const THRESHOLDS = ['lnc', 'lcr', 'lnr', 'unc', 'ucr', 'unr'] as const;

export interface SensorSpec {
  /** The record's ID. A repository numbers the records that have none. */
  readonly id?: number;
  readonly number: number;
  readonly name: string;
  readonly sensorType: number;
  /** By default 01h (threshold) for a full record, and 6Fh (sensor-specific) for the others. */
  readonly eventType?: number;
  readonly owner?: number;
  readonly channel?: number;
  readonly lun?: number;
  readonly entity?: readonly [id: number, instance: number];
}

export interface DiscreteSensorSpec extends SensorSpec {
  /** A mask of the states that the sensor has. */
  readonly states?: number;
  /** How many consecutive sensors share the record. Their names get the suffixes 1, 2 and so on. */
  readonly shared?: number;
}

/** A value is (m * raw + b * 10^bExponent) * 10^exponent. */
export interface FullSensorSpec extends SensorSpec {
  readonly unit?: number;
  readonly m?: number;
  readonly b?: number;
  readonly exponent?: number;
  readonly bExponent?: number;
  /** Raw, as are the thresholds. The sensor reads this until it is set. */
  readonly nominal?: number;
  readonly thresholds?: Partial<Record<(typeof THRESHOLDS)[number], number>>;
}

/** Any record, from its type and what follows the header. */
export function sdrRecord(type: number, body: readonly number[], id = 0): Buffer {
  return Buffer.from([...le16(id), 0x51, type, body.length, ...body]);
}

function key(spec: SensorSpec): number[] {
  const { owner = BMC_ADDRESS, channel = 0, lun = 0, entity = [0x07, 1] } = spec;
  return [owner, (channel << 4) | lun, spec.number, ...entity];
}

function idString(name: string): number[] {
  const bytes = Buffer.from(name, 'latin1').subarray(0, 16);
  return [0xc0 | bytes.length, ...bytes];
}

function sharing({ shared }: DiscreteSensorSpec): number[] {
  return shared === undefined ? [0, 0] : [shared, 0x81];
}

/** IPMI 2.0, 43.1. */
export function fullSensor(spec: FullSensorSpec): Buffer {
  const { unit = 0, m = 1, b = 0, exponent = 0, bExponent = 0, nominal = 0, thresholds = {} } = spec;
  let present = 0;
  let events = 0;
  THRESHOLDS.forEach((name, bit) => {
    if (thresholds[name] === undefined) return;
    present |= 1 << bit;
    // Lower thresholds are crossed going low, upper ones going high.
    events |= 1 << (2 * bit + (bit < 3 ? 0 : 1));
  });
  const body = [
    key(spec),
    [0x7f, 0x68, spec.sensorType, spec.eventType ?? 0x01],
    [...le16(events | ((present & 7) << 12)), ...le16(events | ((present >> 3) << 12)), present, present],
    [0, unit, 0, 0],
    [m & 0xff, (m >> 2) & 0xc0, b & 0xff, (b >> 2) & 0xc0, 0, ((exponent & 15) << 4) | (bExponent & 15)],
    [0x01, nominal, 0, 0, 0xff, 0],
    THRESHOLDS.map((name) => thresholds[name] ?? 0).reverse(),
    [2, 2, 0, 0, 0],
    idString(spec.name),
  ];
  return sdrRecord(0x01, body.flat(), spec.id);
}

/** IPMI 2.0, 43.2. */
export function compactSensor(spec: DiscreteSensorSpec): Buffer {
  const states = le16(spec.states ?? 0x7fff);
  const body = [
    key(spec),
    [0x67, 0x40, spec.sensorType, spec.eventType ?? 0x6f],
    [...states, ...states, ...states],
    [0xc0, 0, 0],
    sharing(spec),
    [0, 0, 0, 0, 0, 0],
    idString(spec.name),
  ];
  return sdrRecord(0x02, body.flat(), spec.id);
}

/** IPMI 2.0, 43.3. */
export function eventOnlySensor(spec: DiscreteSensorSpec): Buffer {
  const body = [key(spec), spec.sensorType, spec.eventType ?? 0x6f, sharing(spec), 0, 0, idString(spec.name)];
  return sdrRecord(0x03, body.flat(), spec.id);
}

/** The records of a file written by `ipmitool sdr dump`. */
export function splitSdrDump(dump: Buffer): Buffer[] {
  const records: Buffer[] = [];
  for (let at = 0; at < dump.length;) {
    const end = at + SDR_HEADER_BYTES + (dump[at + 4] ?? 0);
    if (end > dump.length) throw new RangeError(`the sensor record at offset ${at} is cut off`);
    records.push(dump.subarray(at, end));
    at = end;
  }
  return records;
}
