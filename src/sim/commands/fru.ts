import { Code, le16, Level, ok, refuse, type Handler, type Reply } from '../reply.js';

/** Inventories by FRU device ID. */
export type Inventories = Readonly<Record<number, Buffer>>;

function getAreaInfo(inventories: Inventories, data: Buffer): Reply {
  const inventory = inventories[data.readUInt8(0)];
  return inventory ? ok(...le16(inventory.length), 0) : refuse(Code.notPresent);
}

function read(inventories: Inventories, data: Buffer): Reply {
  const inventory = inventories[data.readUInt8(0)];
  if (!inventory) return refuse(Code.notPresent);
  const offset = data.readUInt16LE(1);
  if (offset >= inventory.length) return refuse(Code.outOfRange);
  const part = inventory.subarray(offset, offset + data.readUInt8(3));
  return ok(part.length, part);
}

/** IPMI 2.0, 34.1 and 34.2. */
export const FRU_COMMANDS: readonly Handler<Inventories>[] = [
  [0x10, Level.user, 1, getAreaInfo],
  [0x11, Level.user, 4, read],
];
