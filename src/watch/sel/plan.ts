import { FIRST_RECORD, type SelInfo } from '../../ipmi/sel-commands.js';
import { addressOf, contentOf, erasedSince, mayOverwrite } from './hints.js';
import { shows, type Found, type Reading, type SelPort } from './port.js';
import { EMPTY_LEDGER, isRead, UNREAD_OLD, type Entry, type Position } from './position.js';

/** Where a walk begins, and what it may assume. */
export interface Start {
  readonly position: Position;
  readonly info: SelInfo;
  /** To go on from the tail: the known records up to it, the tail as just read, and the entries after it. */
  readonly resume?: {
    readonly passed: readonly Entry[];
    readonly tail: Found;
    readonly rest: readonly Entry[];
  };
  /** The hints say that a record was added. If none follows the tail, it is somewhere else. */
  readonly expectsNew?: boolean;
  readonly suspectGap: boolean;
  /** New records that were read while the SEL was changing, and may be gone from it. */
  readonly strays: readonly Entry[];
  /** Whether to accept what is read even if the SEL changes meanwhile. */
  readonly lastChance: boolean;
}

/**
 * Notes a new record that turned up where a known one was expected. It is stored at once, as it may be gone
 * before a walk comes to it.
 */
export async function noteGlimpse(
  port: SelPort,
  position: Position,
  id: number,
  reading: Reading,
): Promise<Position> {
  if (typeof reading === 'string') return position;
  const { bookmark, ledger } = position;
  const { record } = reading;
  const content = contentOf(record);
  const mayBeIt = (entry: Entry): boolean =>
    entry.record === UNREAD_OLD || contentOf(entry.record) === content;
  if ([ledger.known, ledger.departed, bookmark.glimpsed].some((entries) => entries.some(mayBeIt)))
    return position;

  const displaced = ledger.known.find(({ address }) => id === FIRST_RECORD || address === id)?.record;
  const entry = { address: addressOf(id, record), record, displaced };
  const glimpsed = id === FIRST_RECORD ? [entry, ...bookmark.glimpsed] : [...bookmark.glimpsed, entry];
  const noted: Position = { bookmark: { ...bookmark, state: 'lost', glimpsed }, ledger };
  await port.commit(noted, []);
  return noted;
}

/** Decides whether a walk can go on from the known tail, or must begin at the first record. */
export async function plan(port: SelPort, start: Start): Promise<Start> {
  const { info } = start;
  let { position } = start;
  const { bookmark } = position;
  const { known } = position.ledger;
  const { tail, newest } = bookmark;
  const erased = erasedSince(bookmark.info.eraseTime, info);
  const settled = bookmark.state === 'settled';
  const added = info.addTime !== bookmark.info.addTime;
  // What has been read is gone, and the erase time is our own doing.
  if (bookmark.consumes) return { ...start, position: { bookmark, ledger: EMPTY_LEDGER } };
  if (!known.some(isRead)) return { ...start, suspectGap: erased && added && settled };
  // With records in hand, nothing is asked outside a walk: only a walk forwards them if the BMC falls silent.
  if (start.strays.length > 0) return { ...start, suspectGap: true };

  const look = async (id: number): Promise<Reading> => {
    const reading = await port.entry(id, 'known');
    position = await noteGlimpse(port, position, id, reading);
    return reading;
  };
  const atTail = tail ? await look(tail.address) : 'absent';
  if (tail && shows(atTail, tail.record) && bookmark.state !== 'lost') {
    const head = await look(FIRST_RECORD);
    const dropped = known.findIndex((entry) =>
      head === 'unreadable' ? !isRead(entry) : shows(head, entry.record),
    );
    const end = known.findLastIndex((entry) => entry.record === tail.record) + 1;
    // Some circular SELs move the erase time whenever they overwrite.
    const explained = !erased || (dropped > 0 && mayOverwrite(info) && info.entries >= bookmark.info.entries);
    if (
      dropped >= 0 &&
      dropped < end &&
      explained &&
      info.entries >= known.length - dropped + bookmark.slack
    ) {
      const resume = { passed: known.slice(dropped, end), tail: atTail, rest: known.slice(end) };
      return { ...start, resume, expectsNew: settled && (added || dropped > 0) };
    }
  }

  // The first record can be new while those after it remain: in a ring of fixed slots, or if it was unreadable.
  let continuous = false;
  if (tail && newest && (mayOverwrite(info) || !known.every(isRead))) {
    const isElsewhere = newest.record !== tail.record && known.some(({ record }) => record === newest.record);
    continuous = shows(isElsewhere ? await look(newest.address) : atTail, newest.record);
  }
  return { ...start, position, suspectGap: !continuous };
}
