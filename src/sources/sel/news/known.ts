// Which entries of a complete listing have been handled before.
import { FIRST_RECORD } from '../../../ipmi/sel-commands.js';
import { matchEntries, varies, type Evidence, type LogEntry } from '../../match.js';
import { erasedSince, isFull, refilledSince } from '../position/hints.js';
import type { Position } from '../position/position.js';
import {
  contentOf,
  idOf,
  isDate,
  isRead,
  sensorOf,
  stampOf,
  UNREAD,
  type Entry,
} from '../position/record.js';
import { predating, withRewrites, type Interval } from './rewrites.js';

export interface Known {
  /** For each entry of the listing that is known, what was remembered of it. */
  readonly known: ReadonlyMap<Entry, Entry>;
  /** The expected entries that were not met. */
  readonly missing: Entry[];
  /** The held records that are real, and not known. */
  readonly held: Entry[];
  /** Whether any record has been rewritten to name another sensor. */
  readonly sensorsRenumbered: boolean;
}

interface Comparable extends LogEntry {
  readonly stamp: number;
}

function comparable(entry: Entry): Comparable {
  const { record } = entry;
  return { id: idOf(record), content: isRead(entry) ? contentOf(record) : undefined, stamp: stampOf(record) };
}

function evidenceOf(
  interval: Interval,
  predates: (stamp: number) => boolean,
  continued: boolean,
): Evidence<Comparable> {
  const { before, now } = interval;
  const erased = erasedSince(before, now);
  const spansTime = (run: readonly Comparable[]): boolean =>
    run.every(({ stamp }) => isDate(stamp)) && run.some(({ stamp }) => stamp !== run[0]!.stamp);
  return {
    erased,
    overwrites: isFull(now) || continued,
    areOld: (run) =>
      (erased && now.addTime < now.eraseTime) || spansTime(run) || run.every(({ stamp }) => predates(stamp)),
    mayBeRefill: (run) =>
      !continued &&
      refilledSince(before, now) &&
      (run.some(({ stamp }) => isDate(stamp))
        ? run.every(({ stamp }) => stamp >= now.eraseTime && stamp <= now.addTime)
        : !varies(run)),
  };
}

/** Pairs entries by their place where the bytes of one are lacking. */
function matchUnread(
  known: readonly Entry[],
  listing: readonly Entry[],
  matches: (number | undefined)[],
): void {
  const taken = new Set(matches);
  const byAddress = new Map(known.map(({ address }, index) => [address, index]));
  listing.forEach((entry, at) => {
    const beforeNext = (matches[at + 1] ?? 0) - 1;
    const isFirst = entry.address === FIRST_RECORD || known[beforeNext]?.address === FIRST_RECORD;
    const index = isFirst && beforeNext >= 0 ? beforeNext : byAddress.get(entry.address);
    const other = known[index ?? -1];
    if (matches[at] !== undefined || !other || taken.has(index)) return;
    // One that has never been read is still to be forwarded.
    if (isRead(entry) && (isRead(other) || other.record === UNREAD)) return;
    taken.add((matches[at] = index));
  });
}

function renumbered(before: readonly Entry[], after: readonly Entry[]): boolean {
  return after.some(({ record }, at) => sensorOf(record) !== sensorOf(before[at]!.record));
}

export function findKnown(position: Position, interval: Interval): Known {
  const { listing, handled, left, vanished } = position;
  const unhandled = listing.slice(handled);
  const predates = predating(interval, listing);
  const expected = withRewrites(position.expected, unhandled, interval);
  const evidence = evidenceOf(interval, predates, handled > 0);
  const matches =
    expected.length > 0 ? matchEntries(expected.map(comparable), unhandled.map(comparable), evidence) : [];
  const isCleared =
    handled === 0 &&
    matches.every((index) => index === undefined) &&
    (evidence.erased || unhandled.filter(isRead).length > 1);
  // After a clear, a place says nothing.
  if (!isCleared) matchUnread(expected, unhandled, matches);
  const known = new Map(
    unhandled.flatMap((entry, at) => (matches[at] === undefined ? [] : [[entry, expected[matches[at]]!]])),
  );

  const gone = new Set(vanished.map(({ record }) => record));
  const back = unhandled.filter(
    (entry) => !known.has(entry) && gone.has(entry.record) && isDate(stampOf(entry.record)),
  );
  const run = back.map(comparable);
  if (!refilledSince(interval.before, interval.now) && (varies(run) || evidence.areOld(run)))
    for (const entry of back) known.set(entry, entry);

  // A known record does not come back to its place, so whatever was read there in between was garbled.
  const occupied = new Set<number>();
  listing.forEach((entry, at) => {
    if (at < left || !isRead(entry) || (at >= handled && !known.has(entry))) return;
    occupied.add(entry.address);
    if (at === left) occupied.add(FIRST_RECORD);
  });
  const held = position.held.filter((entry) => !occupied.has(entry.address));
  const met = new Set(matches);
  const current = withRewrites(held, unhandled, interval);
  return {
    known,
    missing: expected.filter((_, index) => !met.has(index)),
    held: current,
    sensorsRenumbered: renumbered(position.expected, expected) || renumbered(held, current),
  };
}
