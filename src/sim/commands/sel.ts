import { SEL_RECORD_BYTES } from '../../ipmi/sel-commands.js';
import { Code, le16, le32, Level, ok, refuse, type Handler, type Reply } from '../reply.js';
import { recordId, type Sel } from '../sel.js';

/** Delete, reserve and allocation info. */
const SUPPORTS = 0x0b;

function getInfo(sel: Sel): Reply {
  const { entries, freeBytes, addTime, eraseTime } = sel.info();
  const flags = SUPPORTS | (sel.overflow ? 0x80 : 0);
  return ok(0x51, ...le16(entries), ...le16(freeBytes), ...le32(addTime), ...le32(eraseTime), flags);
}

function getAllocationInfo({ capacity, records }: Sel): Reply {
  const free = le16(capacity - records.length);
  return ok(...le16(capacity), ...le16(SEL_RECORD_BYTES), ...free, ...free, 1);
}

function getEntry(sel: Sel, data: Buffer): Reply {
  const offset = data.readUInt8(4);
  const count = data.readUInt8(5);
  if (offset !== 0 || count < SEL_RECORD_BYTES) {
    if (sel.options.openbmc) return refuse(Code.cannotReturnThatMany);
    if (data.readUInt16LE(0) !== sel.reservation) return refuse(Code.reservationCancelled);
  }
  const entry = sel.read(data.readUInt16LE(2));
  if (entry === 'absent') return refuse(Code.notPresent);
  if (entry === 'unreadable') return refuse(Code.unspecified);
  return ok(...le16(entry.next), entry.record.subarray(offset, offset + count));
}

function addEntry(sel: Sel, data: Buffer): Reply {
  const record = sel.add(data.subarray(0, SEL_RECORD_BYTES));
  return record ? ok(...le16(recordId(record))) : refuse(Code.outOfSpace);
}

function deleteEntry(sel: Sel, data: Buffer): Reply {
  if (data.readUInt16LE(0) !== sel.reservation) return refuse(Code.reservationCancelled);
  const record = sel.delete(data.readUInt16LE(2));
  return record ? ok(...le16(recordId(record))) : refuse(Code.notPresent);
}

function clear(sel: Sel, data: Buffer): Reply {
  if (data.toString('latin1', 2, 5) !== 'CLR') return refuse(Code.invalidField);
  if (data[5] === 0xaa) {
    if (data.readUInt16LE(0) !== sel.reservation) return refuse(Code.reservationCancelled);
    sel.clear();
  }
  return ok(0x01);
}

function setTime(sel: Sel, data: Buffer): Reply {
  sel.setTime(data.readUInt32LE(0));
  return ok();
}

/** IPMI 2.0, chapter 31. */
export const SEL_COMMANDS: readonly Handler<Sel>[] = [
  [0x40, Level.user, 0, getInfo],
  [0x41, Level.user, 0, getAllocationInfo],
  [0x42, Level.user, 0, (sel) => ok(...le16(sel.reserve()))],
  [0x43, Level.user, 6, getEntry],
  [0x44, Level.operator, 16, addEntry],
  [0x46, Level.operator, 4, deleteEntry],
  [0x47, Level.operator, 6, clear],
  [0x48, Level.user, 0, (sel) => ok(...le32(sel.time()))],
  [0x49, Level.operator, 4, setTime],
  [0x5c, Level.user, 0, (sel) => ok(...le16(sel.options.utcOffset ?? 0x07ff))],
];
