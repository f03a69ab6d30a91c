// What Get SEL Info suggests. Its counts and times decide how hard to look and settle ties; they identify nothing.
import { UNSPECIFIED } from '../../../decode/time.js';
import { percentFull, SEL_RECORD_BYTES, type SelInfo } from '../../../ipmi/sel-commands.js';
import { areComparable, stampOf, type Entry } from './record.js';

export function sameInfo(before: SelInfo, now: SelInfo): boolean {
  return before.entries === now.entries && before.addTime === now.addTime && !erasedSince(before, now);
}

export function isFull(info: SelInfo): boolean {
  return info.freeBytes < SEL_RECORD_BYTES;
}

/** Whether new records may be taking the places of old ones. OpenBMC hides its free space. */
export function mayOverwrite(info: SelInfo): boolean {
  return isFull(info) || percentFull(info) === undefined;
}

/** Whether an add or erase time says anything. */
export function isSet(time: number): boolean {
  return time !== 0 && time !== UNSPECIFIED;
}

/** Whether something was deleted, cleared or overwritten. A reboot that forgets the time does not count. */
export function erasedSince(before: SelInfo, now: SelInfo): boolean {
  return now.eraseTime !== before.eraseTime && isSet(now.eraseTime);
}

/** Whether something was erased, and something added after that. */
export function refilledSince(before: SelInfo, now: SelInfo): boolean {
  return erasedSince(before, now) && now.addTime !== UNSPECIFIED && now.addTime >= now.eraseTime;
}

/** Whether the erase time looks like that of a circular SEL which moves it whenever it overwrites a record. */
export function erasesToAdd(info: SelInfo): boolean {
  return mayOverwrite(info) && info.eraseTime <= info.addTime && info.addTime - info.eraseTime <= 1;
}

/** How many seconds the add time is ahead of the newest record's stamp. NaN if they cannot be compared. */
export function addTimeLead({ addTime }: SelInfo, newest: Entry | undefined): number {
  const stamp = newest ? stampOf(newest.record) : UNSPECIFIED;
  return isSet(addTime) && areComparable(addTime, stamp) ? addTime - stamp : NaN;
}
