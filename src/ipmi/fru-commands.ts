import { NetFn, type Command } from './command.js';

const query = { netFn: NetFn.storage, repeatable: true } as const;

export interface FruInfo {
  readonly bytes: number;
  /** Offsets and counts are in bytes (1) or in words (2). */
  readonly unit: number;
}

/** IPMI 2.0, 34.1. */
export function getFruInfo(id: number): Command<FruInfo> {
  return {
    ...query,
    name: 'Get FRU Inventory Area Info',
    command: 0x10,
    data: Buffer.of(id),
    minLength: 3,
    parse: (data) => ({ bytes: data.readUInt16LE(0), unit: 1 + (data.readUInt8(2) & 1) }),
  };
}

/** IPMI 2.0, 34.2. `offset` and `count` are in bytes. The result can be shorter than was asked. */
export function readFruData(id: number, unit: number, offset: number, count: number): Command<Buffer> {
  const at = Math.floor(offset / unit);
  return {
    ...query,
    name: 'Read FRU Data',
    command: 0x11,
    data: Buffer.of(id, at & 0xff, at >> 8, Math.ceil(count / unit)),
    minLength: 1,
    parse: (data) => data.subarray(1 + (offset % unit), 1 + data.readUInt8(0) * unit).subarray(0, count),
  };
}
