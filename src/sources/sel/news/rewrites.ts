// A BMC may change a record's bytes without logging anything. OpenBMC computes each record when it is read, so a
// sensor that appears renumbers the sensors of all, and marking an entry Resolved turns its direction round.
// The rule: a changed record that cannot have been logged since we last looked is the known one.
import { percentFull, type SelInfo } from '../../../ipmi/sel-commands.js';
import { addTimeLead, erasedSince, isFull, mayOverwrite } from '../position/hints.js';
import type { SelPort } from '../port.js';
import type { Position } from '../position/position.js';
import {
  areComparable,
  contentOf,
  eventDataOf,
  eventOf,
  idOf,
  isDate,
  isRead,
  stampOf,
  type Entry,
} from '../position/record.js';

/** The time between an earlier listing and this one. */
export interface Interval {
  readonly before: SelInfo;
  readonly now: SelInfo;
  readonly addTimeWorks: boolean;
  /** By the SEL's clock: the earliest stamp that a record can have which we have not seen, and the time now. */
  readonly from: number;
  readonly to: number;
}

/** `unchangedAt` is our time when the SEL was last known to be as the position has it. */
export async function intervalOf(
  port: SelPort,
  position: Position,
  now: SelInfo,
  unchangedAt: number,
): Promise<Interval> {
  const { info: before, listing, expected, held, vanished, firstStart, listedAt } = position;
  const addTimeWorks = firstStart ? addTimeLead(now, listing.findLast(isRead)) >= -1 : position.addTimeWorks;
  const clock =
    addTimeWorks && expected.length + held.length + vanished.length > 0 ? await port.time() : undefined;
  const elapsed = (port.now() - unchangedAt) / 1000;
  if (clock !== undefined && elapsed >= 0)
    return { before, now, addTimeWorks, from: Math.floor(clock - elapsed), to: clock };
  // With no clock to ask, the add time is one: its second was over if we looked again a second later.
  const from = isDate(before.addTime) ? before.addTime + Number(unchangedAt - listedAt > 1000) : 0;
  return { before, now, addTimeWorks, from, to: Math.max(from, now.addTime) };
}

/** Whether the record was logged before the interval. Stamps are believed only while the add time bears them out. */
export function predating(interval: Interval, listing: readonly Entry[]): (stamp: number) => boolean {
  const { before, now, addTimeWorks, from, to } = interval;
  const newest = listing.findLast(({ record }) => areComparable(stampOf(record), now.addTime));
  const follows = Math.abs(addTimeLead(now, newest)) <= 1;
  const unchanged = now.addTime === before.addTime;
  // Something was erased and as much added, by the count, and yet the add time has not come into the interval.
  const contradicted =
    erasedSince(before, now) && now.entries >= before.entries && (unchanged || now.addTime < from);
  const borneOut = !contradicted && (follows || (unchanged && now.addTime < from));
  return (stamp) => addTimeWorks && borneOut && areComparable(stamp, to) && stamp < from;
}

/** Whether the times show that nothing was erased, and that nothing was logged but what the count has grown by. */
function hasOnlyGrown(interval: Interval, known: readonly Entry[], listing: readonly Entry[]): boolean {
  const { before, now, from, to } = interval;
  const stamps = new Set(known.map(({ record }) => stampOf(record)));
  const isYoung = (stamp: number): boolean => stamp >= from && stamp <= to + 1 && !stamps.has(stamp);
  const added = now.entries - before.entries;
  return (
    !erasedSince(before, now) &&
    (added === 0 ? now.addTime === before.addTime : added > 0) &&
    listing.length === known.length + added &&
    predating(interval, listing)(before.addTime) &&
    listing.every(({ record }, at) => isYoung(stampOf(record)) === at >= known.length) &&
    // A full SEL can roll with no other sign than its add time, so the clock must have been seen to run.
    (!isFull(now) || stamps.size > 1)
  );
}

/** `known`, with each record that has been rewritten as it stands in `listing`. */
export function withRewrites(
  known: readonly Entry[],
  listing: readonly Entry[],
  interval: Interval,
): Entry[] {
  const listed = new Set(listing.map(({ record }) => record));
  const isChanged = (entry: Entry): boolean => isRead(entry) && !listed.has(entry.record);
  if (!known.some(isChanged)) return [...known];
  const remembered = new Set(known.map(({ record }) => record));
  const isUnknown = (entry: Entry): boolean => isRead(entry) && !remembered.has(entry.record);
  if (hasOnlyGrown(interval, known, listing))
    return known.map((entry, at) => (isChanged(entry) && isUnknown(listing[at]!) ? listing[at]! : entry));

  const { before, now } = interval;
  const predates = predating(interval, listing);
  const contents = new Set(known.map(({ record }) => contentOf(record)));
  const idsStay = interval.addTimeWorks && !erasedSince(before, now) && !isFull(now);
  // Not every BMC has an erase time. OpenBMC may not, but it uses an ID again only after a clear.
  const survives = (entry: Entry): boolean =>
    isRead(entry) && (!isChanged(entry) || predates(stampOf(entry.record)));
  const notCleared = isDate(now.eraseTime) || (percentFull(now) === undefined && known.some(survives));

  const isRewrite = (old: string, record: string): boolean => {
    const stamp = stampOf(record);
    const sameStamp = stamp === stampOf(old);
    if (predates(stamp) && !contents.has(contentOf(record)))
      return sameStamp || (idsStay && (eventOf(record) === eventOf(old) || isDate(now.eraseTime)));
    // The time does not tell, as within the second in which we last looked. But no new record can have this ID.
    if (!sameStamp || !isDate(stamp) || stamp === now.eraseTime || !idsStay || !notCleared) return false;
    return !mayOverwrite(now) || eventDataOf(record) === eventDataOf(old);
  };
  const byId = new Map(listing.filter(isUnknown).map((entry) => [idOf(entry.record), entry]));
  // An ID that several records carry identifies none.
  for (const entry of listing) if (byId.get(idOf(entry.record)) !== entry) byId.delete(idOf(entry.record));
  return known.map((entry) => {
    const successor = isChanged(entry) ? byId.get(idOf(entry.record)) : undefined;
    return successor && isRewrite(entry.record, successor.record) ? successor : entry;
  });
}
