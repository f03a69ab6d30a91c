// What counts and times suggest. They decide how hard to look and settle ties; they identify nothing.
import { isUptime, UNSPECIFIED } from '../../decode/time.js';
import {
  FIRST_RECORD,
  NO_MORE_RECORDS,
  percentFull,
  SEL_RECORD_BYTES,
  type SelInfo,
} from '../../ipmi/sel-commands.js';

const FIRST_UNSTAMPED_TYPE = 0xe0;

export function sameInfo(a: SelInfo, b: SelInfo): boolean {
  return a.entries === b.entries && a.addTime === b.addTime && a.eraseTime === b.eraseTime;
}

export function isFull(info: SelInfo): boolean {
  return info.freeBytes < SEL_RECORD_BYTES;
}

/** Whether new records may be taking the places of old ones. OpenBMC hides its free space. */
export function mayOverwrite(info: SelInfo): boolean {
  return isFull(info) || percentFull(info) === undefined;
}

/** Uptime stamps recur after each boot, so only a date sets a record apart. */
export function isDate(stamp: number): boolean {
  return !isUptime(stamp) && stamp !== UNSPECIFIED;
}

/** Whether something was deleted, cleared or overwritten. A reboot that forgets the time does not count. */
export function erasedSince(eraseTime: number, now: SelInfo): boolean {
  return now.eraseTime !== eraseTime && now.eraseTime !== 0 && now.eraseTime !== UNSPECIFIED;
}

/** Whether something was erased, and something added after that. */
export function refilledSince(eraseTime: number, now: SelInfo): boolean {
  return erasedSince(eraseTime, now) && now.addTime !== UNSPECIFIED && now.addTime >= now.eraseTime;
}

/** A record without its ID. */
export function contentOf(record: string): string {
  return record.slice(4);
}

export function idOf(record: string): number {
  return Number.parseInt(record.slice(2, 4) + record.slice(0, 2), 16);
}

/** The ID with which to ask again for a record that answered to `id`. FFFFh is unsafe to ask for. */
export function addressOf(id: number, record: string): number {
  return id === FIRST_RECORD && idOf(record) !== NO_MORE_RECORDS ? idOf(record) : id;
}

export function stampOf(record: string): number {
  const bytes = Buffer.from(record, 'hex');
  return bytes.readUInt8(2) < FIRST_UNSTAMPED_TYPE ? bytes.readUInt32LE(3) : UNSPECIFIED;
}

/** Whether the BMC's add time is the date of its newest record, as it should be. */
export function addTimeFollows({ addTime }: SelInfo, newest: string | undefined): boolean {
  return newest !== undefined && isDate(addTime) && Math.abs(addTime - stampOf(newest)) <= 1;
}

export function isDated(record: string): boolean {
  return isDate(stampOf(record));
}
