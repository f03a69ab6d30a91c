import { NetFn, NO_DATA, type Command } from './command.js';

/** As a byte count: the whole record. */
export const WHOLE_RECORD = 0xff;

interface SdrRepositoryInfo {
  readonly version: number;
  readonly records: number;
  readonly freeBytes: number;
  readonly addTime: number;
  readonly eraseTime: number;
  /** Bit 7 overflow, 6-5 update modes, 3 delete, 2 partial add, 1 reserve, 0 allocation info. */
  readonly supports: number;
}

/** IPMI 2.0, 33.9. */
export const getSdrRepositoryInfo: Command<SdrRepositoryInfo> = {
  name: 'Get SDR Repository Info',
  netFn: NetFn.storage,
  command: 0x20,
  data: NO_DATA,
  repeatable: true,
  minLength: 14,
  parse: (data) => ({
    version: data.readUInt8(0),
    records: data.readUInt16LE(1),
    freeBytes: data.readUInt16LE(3),
    addTime: data.readUInt32LE(5),
    eraseTime: data.readUInt32LE(9),
    supports: data.readUInt8(13),
  }),
};

export interface DeviceSdrInfo {
  /** Of records; IPMI 1.5 controllers give the number of sensors on the LUN instead. */
  readonly records: number;
  /** A bit for each LUN that has sensors. */
  readonly luns: number;
  /** Moves when sensors come or go; undefined when they never do. */
  readonly changeIndicator: number | undefined;
}

/** IPMI 2.0, 35.2. IPMI 1.5 has no request byte, and some such controllers refuse one. */
export function getDeviceSdrInfo(count: 'records' | 'sensors'): Command<DeviceSdrInfo> {
  return {
    name: 'Get Device SDR Info',
    netFn: NetFn.sensor,
    command: 0x20,
    data: count === 'records' ? Buffer.from([1]) : NO_DATA,
    repeatable: true,
    minLength: 2,
    parse: (data) => ({
      records: data.readUInt8(0),
      luns: data.readUInt8(1) & 0x0f,
      changeIndicator: data.readUInt8(1) >= 0x80 && data.length >= 6 ? data.readUInt32LE(2) : undefined,
    }),
  };
}

export interface SdrPart {
  readonly next: number;
  readonly bytes: Buffer;
}

/** The repository and a controller's own device SDRs are read alike, with different commands. */
export interface SdrSource {
  readonly reserve: Command<number>;
  read(reservation: number, id: number, offset: number, count: number): Command<SdrPart>;
}

function source(netFn: number, readCommand: number, noun: string): SdrSource {
  return {
    reserve: {
      name: `Reserve ${noun} Repository`,
      netFn,
      command: 0x22,
      data: NO_DATA,
      repeatable: true,
      minLength: 2,
      parse: (data) => data.readUInt16LE(0),
    },
    read: (reservation, id, offset, count) => ({
      name: `Get ${noun}`,
      netFn,
      command: readCommand,
      data: Buffer.from([reservation & 0xff, reservation >> 8, id & 0xff, id >> 8, offset, count]),
      repeatable: true,
      minLength: 2,
      parse: (data) => ({ next: data.readUInt16LE(0), bytes: data.subarray(2) }),
    }),
  };
}

/** IPMI 2.0, 33.11 and 33.12. */
export const SDR_REPOSITORY = source(NetFn.storage, 0x23, 'SDR');
/** IPMI 2.0, 35.3 and 35.4. */
export const DEVICE_SDRS = source(NetFn.sensor, 0x21, 'Device SDR');
