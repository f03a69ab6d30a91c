import { NetFn, NO_DATA, type Command } from './command.js';

interface DeviceId {
  readonly deviceId: number;
  readonly revision: number;
  readonly providesDeviceSdrs: boolean;
  /** False during a firmware update or self-initialisation. */
  readonly available: boolean;
  readonly firmware: string;
  readonly ipmiVersion: string;
  /** The "additional device support" bits: 0 sensors, 1 SDR repository, 2 SEL, 3 FRU and so on. */
  readonly supports: number;
  readonly manufacturer: number;
  readonly product: number;
  readonly auxiliary: Buffer;
}

/** IPMI 2.0, 20.1. */
export const getDeviceId: Command<DeviceId> = {
  name: 'Get Device ID',
  netFn: NetFn.app,
  command: 0x01,
  data: NO_DATA,
  repeatable: true,
  minLength: 11,
  parse: (data) => ({
    deviceId: data.readUInt8(0),
    revision: data.readUInt8(1) & 0x0f,
    providesDeviceSdrs: (data.readUInt8(1) & 0x80) !== 0,
    available: (data.readUInt8(2) & 0x80) === 0,
    firmware: `${data.readUInt8(2) & 0x7f}.${data.toString('hex', 3, 4)}`,
    ipmiVersion: `${data.readUInt8(4) & 0x0f}.${data.readUInt8(4) >> 4}`,
    supports: data.readUInt8(5),
    manufacturer: data.readUIntLE(6, 3) & 0x0fffff,
    product: data.readUInt16LE(9),
    auxiliary: data.subarray(11, 15),
  }),
};

function guidCommand(name: string, command: number): Command<Buffer> {
  const parse = (data: Buffer): Buffer => data.subarray(0, 16);
  return { name, netFn: NetFn.app, command, data: NO_DATA, repeatable: true, minLength: 16, parse };
}

/** IPMI 2.0, 20.8. */
export const getDeviceGuid = guidCommand('Get Device GUID', 0x08);
/** IPMI 2.0, 22.14. */
export const getSystemGuid = guidCommand('Get System GUID', 0x37);

/** PICMG 3.0, Get PICMG Properties. The result says whether the answer is really PICMG's. */
export const getPicmgProperties: Command<boolean> = {
  name: 'Get PICMG Properties',
  netFn: NetFn.group,
  command: 0x00,
  data: Buffer.from([0]),
  repeatable: true,
  minLength: 2,
  parse: (data) => data.readUInt8(0) === 0,
};
