import { readIdString } from './sdr-names.js';
import { NUMBER_FORMATS, parseFactors, type Conversion } from './sensor-conversion.js';
import type { Units } from './sensor-units.js';

/** Record ID (2), version, type and the length of the rest. */
export const SDR_HEADER_BYTES = 5;

interface Header {
  readonly id: number;
  readonly recordType: number;
  /** The whole record, header included. */
  readonly raw: Buffer;
}

export interface Entity {
  readonly id: number;
  /** From 60h it counts within the owning controller, not the system. */
  readonly instance: number;
  readonly logical: boolean;
}

interface Named extends Header {
  /** Free of control characters, but with any padding spaces. */
  readonly name: string;
  readonly entity: Entity;
}

interface Sensor extends Named {
  /** An IPMB address, or a software ID when bit 0 is set. */
  readonly owner: number;
  readonly channel: number;
  readonly lun: number;
  readonly number: number;
  readonly sensorType: number;
  readonly eventType: number;
}

interface ReadableSensor extends Sensor {
  readonly initialization: number;
  readonly capabilities: number;
  readonly assertionMask: number;
  readonly deassertionMask: number;
  /** The states that a reading can have; or the readable thresholds, and the settable ones in the high byte. */
  readonly readingMask: number;
  readonly units: Units;
  readonly hysteresis: { readonly positive: number; readonly negative: number };
  readonly oem: number;
}

/** One record standing for `count` sensors with consecutive numbers. */
interface Sharing {
  readonly count: number;
  readonly suffix: 'numeric' | 'alpha';
  readonly suffixOffset: number;
  readonly instanceIncrements: boolean;
}

/** In the order of the mask bits, and of Get and Set Sensor Thresholds. */
export const THRESHOLDS = ['lnc', 'lcr', 'lnr', 'unc', 'ucr', 'unr'] as const;

/** IPMI 2.0, 43.1. Readings and thresholds are raw. */
export interface FullSensor extends ReadableSensor {
  readonly kind: 'full';
  readonly conversion: Conversion;
  readonly nominal: number | undefined;
  readonly normalMaximum: number | undefined;
  readonly normalMinimum: number | undefined;
  readonly maximum: number;
  readonly minimum: number;
  readonly thresholds: Readonly<Record<(typeof THRESHOLDS)[number], number>>;
}

/** IPMI 2.0, 43.2. */
export interface CompactSensor extends ReadableSensor {
  readonly kind: 'compact';
  readonly sharing: Sharing;
}

/** IPMI 2.0, 43.3. */
export interface EventOnlySensor extends Sensor {
  readonly kind: 'event-only';
  readonly sharing: Sharing;
}

/** IPMI 2.0, 43.7 and 43.8. */
export interface DeviceLocator extends Named {
  readonly kind: 'generic-locator' | 'fru-locator';
  /** The controller through which the device is reached. */
  readonly accessAddress: number;
  /** The FRU device ID when `logical`, else an 8-bit slave address. */
  readonly device: number;
  readonly logical: boolean;
  readonly channel: number;
  readonly lun: number;
  readonly bus: number;
  readonly deviceType: number;
  readonly deviceModifier: number;
}

/** IPMI 2.0, 43.9. */
export interface ControllerLocator extends Named {
  readonly kind: 'controller-locator';
  readonly address: number;
  readonly channel: number;
  readonly initialization: number;
  /** The same bits as `supports` of Get Device ID. */
  readonly capabilities: number;
}

/** Associations, OEM records, and any record too short for its type. */
export interface OtherRecord extends Header {
  readonly kind: 'other';
}

export type SensorRecord = FullSensor | CompactSensor | EventOnlySensor;
export type SdrRecord = SensorRecord | DeviceLocator | ControllerLocator | OtherRecord;

export function isSensor(record: SdrRecord): record is SensorRecord {
  return record.kind === 'full' || record.kind === 'compact' || record.kind === 'event-only';
}

function header(raw: Buffer): Header {
  return { id: raw.readUInt16LE(0), recordType: raw.readUInt8(3), raw };
}

function named(raw: Buffer, entityAt: number, nameAt: number): Named {
  const instance = raw.readUInt8(entityAt + 1);
  const entity = { id: raw.readUInt8(entityAt), instance: instance & 0x7f, logical: instance >= 0x80 };
  return { name: readIdString(raw, nameAt), entity, ...header(raw) };
}

function sensor(raw: Buffer, typeAt: number, nameAt: number): Sensor {
  return {
    owner: raw.readUInt8(5),
    ...named(raw, 8, nameAt),
    channel: raw.readUInt8(6) >> 4,
    lun: raw.readUInt8(6) & 3,
    number: raw.readUInt8(7),
    sensorType: raw.readUInt8(typeAt),
    eventType: raw.readUInt8(typeAt + 1) & 0x7f,
  };
}

function readableSensor(raw: Buffer, hysteresisAt: number, nameAt: number): ReadableSensor {
  const units = raw.readUInt8(20);
  return {
    initialization: raw.readUInt8(10),
    ...sensor(raw, 12, nameAt),
    capabilities: raw.readUInt8(11),
    assertionMask: raw.readUInt16LE(14),
    deassertionMask: raw.readUInt16LE(16),
    readingMask: raw.readUInt16LE(18),
    units: {
      percentage: (units & 1) !== 0,
      relation: (units >> 1) & 3,
      rate: (units >> 3) & 7,
      base: raw.readUInt8(21),
      modifier: raw.readUInt8(22),
    },
    hysteresis: { positive: raw.readUInt8(hysteresisAt), negative: raw.readUInt8(hysteresisAt + 1) },
    oem: raw.readUInt8(nameAt - 1),
  };
}

function sharing(raw: Buffer, at: number): Sharing {
  return {
    count: Math.max(1, raw.readUInt8(at) & 0x0f),
    suffix: (raw.readUInt8(at) & 0x30) === 0x10 ? 'alpha' : 'numeric',
    suffixOffset: raw.readUInt8(at + 1) & 0x7f,
    instanceIncrements: raw.readUInt8(at + 1) >= 0x80,
  };
}

function fullSensor(raw: Buffer): FullSensor {
  const given = (bit: number): number | undefined =>
    raw.readUInt8(30) & (1 << bit) ? raw.readUInt8(31 + bit) : undefined;
  return {
    kind: 'full',
    ...readableSensor(raw, 42, 47),
    conversion: {
      format: NUMBER_FORMATS[raw.readUInt8(20) >> 6] ?? 'none',
      linearization: raw.readUInt8(23) & 0x7f,
      ...parseFactors(raw.subarray(24, 30)),
    },
    nominal: given(0),
    normalMaximum: given(1),
    normalMinimum: given(2),
    maximum: raw.readUInt8(34),
    minimum: raw.readUInt8(35),
    thresholds: {
      unr: raw.readUInt8(36),
      ucr: raw.readUInt8(37),
      unc: raw.readUInt8(38),
      lnr: raw.readUInt8(39),
      lcr: raw.readUInt8(40),
      lnc: raw.readUInt8(41),
    },
  };
}

function deviceLocator(raw: Buffer, kind: DeviceLocator['kind']): DeviceLocator {
  const [device, access] = [raw.readUInt8(6), raw.readUInt8(7)];
  const fru = kind === 'fru-locator';
  return {
    kind,
    ...named(raw, 12, 15),
    accessAddress: raw.readUInt8(5),
    device: fru ? device : device & 0xfe,
    logical: fru && access >= 0x80,
    channel: fru ? raw.readUInt8(8) >> 4 : ((device & 1) << 3) | (access >> 5),
    lun: (access >> 3) & 3,
    bus: access & 7,
    deviceType: raw.readUInt8(10),
    deviceModifier: raw.readUInt8(11),
  };
}

function controllerLocator(raw: Buffer): ControllerLocator {
  return {
    kind: 'controller-locator',
    ...named(raw, 12, 15),
    address: raw.readUInt8(5),
    channel: raw.readUInt8(6) & 0x0f,
    initialization: raw.readUInt8(7),
    capabilities: raw.readUInt8(8),
  };
}

/** For each record type: the bytes that precede its name, and its parser. */
const LAYOUTS: Readonly<Record<number, readonly [number, (raw: Buffer) => SdrRecord]>> = {
  0x01: [47, fullSensor],
  0x02: [31, (raw) => ({ kind: 'compact', ...readableSensor(raw, 25, 31), sharing: sharing(raw, 23) })],
  0x03: [16, (raw) => ({ kind: 'event-only', ...sensor(raw, 10, 16), sharing: sharing(raw, 12) })],
  0x10: [15, (raw) => deviceLocator(raw, 'generic-locator')],
  0x11: [15, (raw) => deviceLocator(raw, 'fru-locator')],
  0x12: [15, controllerLocator],
};

/** `raw` holds at least a header. */
export function parseSdrRecord(raw: Buffer): SdrRecord {
  const layout = LAYOUTS[raw.readUInt8(3)];
  return layout && raw.length >= layout[0] ? layout[1](raw) : { kind: 'other', ...header(raw) };
}
