// Turns what a walk has read into news, and moves the position past it.
import type { SelInfo } from '../../../ipmi/sel-commands.js';
import { countOld } from './first-start.js';
import { addTimeLead, erasedSince, isFull, isSet, sameInfo } from '../position/hints.js';
import { findKnown } from './known.js';
import { markLeft, mergeHeld } from '../listing/moves.js';
import type { News } from '../port.js';
import { MAX_RECORDS, type Position } from '../position/position.js';
import {
  contentOf,
  idAndStampOf,
  isDate,
  isRead,
  stampOf,
  UNREAD_OLD,
  type Entry,
} from '../position/record.js';
import { predating, type Interval } from './rewrites.js';

const MIN_VANISHED_KEPT = 1024;

function newsOf(entry: Entry, old: boolean): News {
  if (!isRead(entry)) return { kind: 'unreadable', count: 1, address: entry.address };
  return { kind: old ? 'old' : 'record', record: entry.record };
}

export function gapIn(info: SelInfo): News {
  return { kind: 'gap', cause: isFull(info) ? 'overwritten' : 'cleared' };
}

/** Hands on the listing's latest entries without waiting for its end, if they can only be new and are next in turn. */
export function forwardEarly(position: Position): News[] {
  const { listing, handled, expected, held, vanished } = position;
  if (position.firstStart || expected.length > 0 || (held.length > 0 && handled === 0)) return [];
  // A record that failed may be read yet.
  const entries = listing.slice(handled, listing.findLastIndex(isRead) + 1);
  const records = new Set(entries.map(({ record }) => record));
  if (entries.length === 0 || vanished.some(({ record }) => records.has(record))) return [];
  const contents = new Set(entries.map(({ record }) => contentOf(record)));
  position.held = held.filter(({ record }) => !contents.has(contentOf(record)));
  position.handled += entries.length;
  position.newest = entries.at(-1);
  markLeft(position);
  return entries.map((entry) => newsOf(entry, false));
}

/** Hands on what is plainly new, when the listing cannot be finished for now. It is expected from then on. */
export function forwardUnfinished(position: Position): News[] {
  const { listing, handled, expected, held, vanished, info, checked } = position;
  if (position.firstStart) return [];
  const known = [...vanished, ...expected].filter(isRead);
  const contents = new Set(known.map(({ record }) => contentOf(record)));
  const places = new Set(known.map(({ record }) => idAndStampOf(record)));
  const mayBeKnown = ({ record }: Entry): boolean =>
    contents.has(contentOf(record)) ||
    (position.addTimeWorks &&
      (places.has(idAndStampOf(record)) || (sameInfo(info, checked) && !isFull(info))));
  const unhandled = listing.slice(handled).filter(isRead);
  const entries = mergeHeld(held, unhandled).filter((entry) => !mayBeKnown(entry));
  if (entries.length === 0) return [];
  position.expected = [...expected, ...entries].slice(-MAX_RECORDS);
  position.held = [];
  const gap = handled === 0 && !unhandled.some(mayBeKnown) && !position.deletesOnRead;
  return [...(gap ? [gapIn(checked)] : []), ...entries.map((entry) => newsOf(entry, false))];
}

/** Accounts for a listing that has reached the end of the SEL. `steady` says that the SEL held still; `time` is ours. */
export function forwardAll(position: Position, interval: Interval, steady: boolean, time: number): News[] {
  const { listing, handled, left, expected, firstStart, deletesOnRead, oldUntil = -1 } = position;
  const { before, now } = interval;
  const unlisted = steady ? now.entries - (listing.length - left) : undefined;
  const { known, missing, held, sensorsRenumbered } = findKnown(position, interval);
  const listed = new Set(listing.slice(handled));
  const read = deletesOnRead ? [...held, ...listed] : mergeHeld(held, [...listed]);
  // Records that were read, and had gone when the listing came to their place.
  const gone = read.filter((entry) => !listed.has(entry));

  // New records stand before known ones in a ring of fixed slots, where they are the newest, or if they were unreadable.
  const lastKnown = read.findLastIndex((entry) => known.has(entry));
  const ahead = new Set(read.filter((entry, at) => at < lastKnown && listed.has(entry) && !known.has(entry)));
  const fresh = read.filter((entry) => !known.has(entry));
  if (isFull(now)) fresh.sort((a, b) => Number(ahead.has(a)) - Number(ahead.has(b)));

  let old: Set<Entry>;
  if (firstStart) {
    const reading = { records: fresh, gone: new Set(gone), before, now, unlisted, rolled: left > 0, time };
    old = new Set(fresh.slice(0, countOld(reading, firstStart)));
    if ((unlisted ?? 0) > 0 && isDate(before.addTime))
      position.oldUntil = Math.min(before.addTime, (firstStart.stamp ?? Infinity) - 1);
  } else {
    // A record that could not be found at the first start is no news when it turns up.
    const predates = predating(interval, listing);
    const turnsUp = (entry: Entry, stamp: number): boolean =>
      isDate(stamp) && stamp <= oldUntil && (ahead.has(entry) || predates(stamp));
    old = new Set(
      position.unlisted > 0 ? fresh.filter((entry) => turnsUp(entry, stampOf(entry.record))) : [],
    );
  }
  const continues =
    handled > 0 || deletesOnRead || known.size > 0 || [...old].some((entry) => listed.has(entry));
  const gap = !continues && (expected.some(isRead) || (gone.length > 0 && gone[0] === read[0]));

  position.listing = listing.map((entry) =>
    isRead(entry)
      ? entry
      : { ...entry, record: old.has(entry) ? UNREAD_OLD : (known.get(entry) ?? entry).record },
  );
  position.handled = listing.length;
  position.held = [];
  position.newest = fresh.findLast(isRead) ?? position.newest;
  position.firstStart = undefined;
  markLeft(position);
  // What has not been met may be among the records that could not be found.
  const unmet = [...missing, ...gone];
  position.expected = unmet.splice(
    gap ? unmet.length : Math.max(0, unmet.length - Math.max(0, unlisted ?? Infinity)),
  );
  position.vanished = erasedSince(before, now) ? [] : withVanished(position, unmet);
  noteInfo(position, now);
  return [
    ...(sensorsRenumbered ? [{ kind: 'sensors-renumbered' } as const] : []),
    ...(gap ? [gapIn(now)] : []),
    ...fresh.map((entry) => newsOf(entry, old.has(entry))),
  ];
}

/** Only a date shows that a record is one that has come back. */
function withVanished({ vanished, listing }: Position, unmet: readonly Entry[]): Entry[] {
  const listed = new Set(vanished.length > 0 ? listing.map(({ record }) => record) : []);
  const dated = unmet.filter(({ record }) => isDate(stampOf(record)));
  return [...vanished.filter(({ record }) => !listed.has(record)), ...dated].slice(
    -Math.max(MIN_VANISHED_KEPT, dated.length),
  );
}

function noteInfo(position: Position, now: SelInfo): void {
  const { addTime, eraseTime } = position.info;
  const lead = addTimeLead(now, position.newest);
  const seenToMove = position.addTimeWorks || (now.addTime !== addTime && isSet(addTime));
  position.addTimeWorks = Number.isNaN(lead) ? isSet(now.addTime) && seenToMove : lead >= -1;
  position.info = isSet(now.eraseTime) ? now : { ...now, eraseTime };
}

/** Compares a whole listing of a SEL that held still with its count. */
export function recount(position: Position): News[] {
  const unlisted = position.info.entries - position.listing.length;
  const count = unlisted - Math.max(position.unlisted, 0);
  position.unlisted = unlisted;
  return count > 0 ? [{ kind: 'unreadable', count }] : [];
}
