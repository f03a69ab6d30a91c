import { change } from './change.js';
import { NetFn, type Command } from './command.js';
import { THRESHOLDS } from './sdr-records.js';
import { parseFactors } from './sensor-conversion.js';

export type ThresholdName = (typeof THRESHOLDS)[number];

interface SensorAddress {
  readonly number: number;
  readonly lun: number;
}

interface SensorFlags {
  readonly eventsEnabled: boolean;
  readonly scanning: boolean;
  readonly unavailable: boolean;
}

interface SensorReading extends SensorFlags {
  readonly raw: number;
  /** A bit for each asserted state, or for each of `THRESHOLDS` that is crossed. */
  readonly states: number;
}

/** A bit for each event offset. */
export interface SensorEvents extends SensorFlags {
  readonly assertions: number;
  readonly deassertions: number;
}

function query(
  name: string,
  command: number,
  sensor: SensorAddress,
  ...more: number[]
): Omit<Command<never>, 'minLength' | 'parse'> {
  const data = Buffer.from([sensor.number, ...more]);
  return { name, netFn: NetFn.sensor, command, lun: sensor.lun, data, repeatable: true };
}

function flags(byte: number): SensorFlags {
  return {
    eventsEnabled: (byte & 0x80) !== 0,
    scanning: (byte & 0x40) !== 0,
    unavailable: (byte & 0x20) !== 0,
  };
}

/** Two bytes that a controller may leave out. */
function optionalWord(data: Buffer, at: number): number {
  return (data[at] ?? 0) | ((data[at + 1] ?? 0) << 8);
}

function parseEvents(data: Buffer): SensorEvents {
  return {
    ...flags(data.readUInt8(0)),
    assertions: optionalWord(data, 1),
    deassertions: optionalWord(data, 3),
  };
}

/** IPMI 2.0, 35.5: the factors of a non-linear sensor at one raw reading. */
export function getReadingFactors(
  sensor: SensorAddress,
  raw: number,
): Command<ReturnType<typeof parseFactors>> {
  const parse = (data: Buffer): ReturnType<typeof parseFactors> => parseFactors(data.subarray(1));
  return { ...query('Get Sensor Reading Factors', 0x23, sensor, raw), minLength: 7, parse };
}

/** IPMI 2.0, 35.7. */
export function getHysteresis(sensor: SensorAddress): Command<{ positive: number; negative: number }> {
  return {
    ...query('Get Sensor Hysteresis', 0x25, sensor, 0xff),
    minLength: 2,
    parse: (data) => ({ positive: data.readUInt8(0), negative: data.readUInt8(1) }),
  };
}

/** IPMI 2.0, 35.8. */
export function setThreshold(sensor: SensorAddress, name: ThresholdName, raw: number): Command<void> {
  const values = THRESHOLDS.map((each) => (each === name ? raw : 0));
  const data = [sensor.number, 1 << THRESHOLDS.indexOf(name), ...values];
  return { ...change('Set Sensor Thresholds', NetFn.sensor, 0x26, data), lun: sensor.lun };
}

/** Raw values. Those that cannot be read are left out. */
export type Thresholds = Partial<Record<ThresholdName, number>>;

/** IPMI 2.0, 35.9. */
export function getThresholds(sensor: SensorAddress): Command<Thresholds> {
  return {
    ...query('Get Sensor Thresholds', 0x27, sensor),
    minLength: 1,
    parse: (data) =>
      Object.fromEntries(
        THRESHOLDS.flatMap((name, bit) => (data.readUInt8(0) & (1 << bit) ? [[name, data[1 + bit]]] : [])),
      ),
  };
}

/** IPMI 2.0, 35.11. */
export function getEventEnable(sensor: SensorAddress): Command<SensorEvents> {
  return { ...query('Get Sensor Event Enable', 0x29, sensor), minLength: 1, parse: parseEvents };
}

/** IPMI 2.0, 35.13. */
export function getEventStatus(sensor: SensorAddress): Command<SensorEvents> {
  return { ...query('Get Sensor Event Status', 0x2b, sensor), minLength: 1, parse: parseEvents };
}

/** IPMI 2.0, 35.14. */
export function getSensorReading(sensor: SensorAddress): Command<SensorReading> {
  return {
    minLength: 2,
    parse: (data) => ({ raw: data.readUInt8(0), states: optionalWord(data, 2), ...flags(data.readUInt8(1)) }),
    ...query('Get Sensor Reading', 0x2d, sensor),
  };
}
