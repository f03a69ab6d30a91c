// Which records of the first listing were logged before we were told to watch. A SEL is in the order of logging, so
// they are its beginning, and only their number is to be found. Where the evidence allows two, it is the smaller.
import { isUptime } from '../../../decode/time.js';
import type { SelInfo } from '../../../ipmi/sel-commands.js';
import { addTimeLead, erasedSince, isSet } from '../position/hints.js';
import type { FirstStart } from '../position/position.js';
import { areComparable, idOf, isRead, stampOf, type Entry } from '../position/record.js';

/** Our clock and the BMC's are read at different moments, each to a second. */
const CLOCK_TOLERANCE = 2;

export interface FirstReading {
  /** Every record that has been read, in the SEL's order, and those that had gone when it was listed again. */
  readonly records: readonly Entry[];
  readonly gone: ReadonlySet<Entry>;
  /** Whether the SEL was seen to drop its first records. */
  readonly rolled: boolean;
  /** Get SEL Info at the first answer and at the end, and our time at the end. */
  readonly before: SelInfo;
  readonly now: SelInfo;
  readonly time: number;
  /** By how much the BMC's count is too high. Undefined if the SEL never held still. */
  readonly unlisted: number | undefined;
}

/** Undefined for a record whose stamp does not tell. */
type Age = 'old' | 'new' | undefined;

function agesOf({ records, before, now, time }: FirstReading, start: FirstStart): Age[] {
  const latest = (start.stamp ?? 0) + (time - start.at) / 1000 + CLOCK_TOLERANCE;
  const addTime = isSet(before.addTime) ? before.addTime : undefined;
  // The second in which we began has records of both kinds.
  const boundary = start.stamp === undefined ? addTime : start.stamp - CLOCK_TOLERANCE;
  let following = Infinity;
  const ageOf = (stamp: number): Age => {
    const isWithin = (first: number | undefined, last: number): boolean =>
      first !== undefined && areComparable(stamp, last) && stamp >= first && stamp <= last;
    // An uptime that is higher than the next one is from an earlier boot.
    if (isUptime(stamp) && stamp > following) return 'old';
    if (isUptime(stamp)) following = stamp;
    if (isWithin(addTime && addTime + 1, now.addTime) || isWithin(start.stamp, latest)) return 'new';
    return boundary !== undefined && isWithin(0, boundary - 1) ? 'old' : undefined;
  };
  return records
    .toReversed()
    .map(({ record }) => ageOf(stampOf(record)))
    .reverse();
}

/** IDs mostly go up in even steps, so a longer step counts the records that left unread. */
function countByIds({ records, gone }: FirstReading, count: number): number {
  const ids = records.map((entry) => (isRead(entry) ? idOf(entry.record) : entry.address));
  const steps = ids.slice(1).map((id, at) => id - ids[at]!);
  const stride = steps.reduce((least, step) => (step > 0 ? Math.min(least, step) : least), Infinity);
  // Past the records that have all gone, any step but a longer one may be the new beginning after a clear.
  const firstLeft = records.findIndex((entry) => !gone.has(entry));
  let place = 0;
  const beyond = steps.findIndex((step, at) => {
    const isLonger = step > stride && step % stride === 0;
    place += isLonger ? step / stride : at + 1 === firstLeft && step !== stride ? count : 1;
    return place >= count;
  });
  return beyond < 0 ? records.length : beyond + 1;
}

export function countOld(reading: FirstReading, start: FirstStart): number {
  const { records, gone, rolled, before, now, unlisted } = reading;
  const ages = agesOf(reading, start);
  const startStamp = start.stamp ?? 0;
  const addedSince = now.addTime !== before.addTime && isSet(now.addTime);
  const isLongQuiet =
    !addedSince &&
    addTimeLead(now, records.findLast(isRead)) >= -1 &&
    now.addTime < startStamp - CLOCK_TOLERANCE;
  if (isLongQuiet) return records.length;

  // The count at the first answer is the most that there can be. Stamps can show that the new ones begin earlier.
  const counted = Math.max(0, Math.min(before.entries - (unlisted ?? 0), records.length));
  const afterOld = ages.slice(0, counted).lastIndexOf('old') + 1;
  const firstNew = ages.indexOf('new', afterOld);
  let count = firstNew < 0 ? counted : Math.min(counted, firstNew);

  // An add time after the start speaks of one record at least, unless that has been deleted.
  const addedEarly =
    start.late && startStamp > 0 && areComparable(before.addTime, startStamp) && before.addTime >= startStamp;
  const mayBeDeleted = isSet(now.eraseTime) && now.eraseTime >= now.addTime && ages.at(-1) === 'old';
  const lastIsNew = (addedEarly || (addedSince && unlisted !== undefined)) && !mayBeDeleted;
  if (lastIsNew) count = Math.min(count, Math.max(0, records.length - 1));

  // A BMC that restarts logs uptimes until its clock is set, and some OEM records have no stamp at all.
  if (start.late && afterOld > 0 && (addedEarly || count < counted))
    while (count > afterOld && !areComparable(stampOf(records[count - 1]!.record), startStamp)) count--;

  // Records that left unread have made room for new ones among those that were counted.
  if (gone.size === 0 && !start.missedErasure && (rolled || !erasedSince(before, now))) return count;
  const guess = start.missedErasure ? 0 : countByIds(reading, counted);
  // Stamps that make the last record old, when it cannot be, are not to be believed.
  const believed = ages.at(-1) !== 'old' || !(lastIsNew || counted < records.length);
  return Math.min(count, Math.max(guess, believed ? afterOld : 0));
}
