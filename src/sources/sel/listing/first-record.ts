// Begins a listing. Some MicroTCA hubs delete a record once it is read, so until a first record has been read
// twice, each is stored before the next request.
import { IpmiError } from '../../../ipmi/errors.js';
import { FIRST_RECORD, NO_MORE_RECORDS } from '../../../ipmi/sel-commands.js';
import type { Cursor } from './cursor.js';
import { erasedSince } from '../position/hints.js';
import { markLeft } from './moves.js';
import { shows, type Found, type Reading } from '../port.js';
import { MAX_RECORDS } from '../position/position.js';
import { idOf, isRead, UNREAD } from '../position/record.js';

export function withheld(): IpmiError {
  return new IpmiError('COMPLETION', 'the BMC counts records in its SEL, but refuses to give any of them');
}

function hasShrunk({ position, info }: Cursor): boolean {
  return erasedSince(position.info, info) || info.entries < position.info.entries;
}

/** At the first start, the count no longer tells the old records if some went before `read` had been read. */
function noteEarlyErasure(cursor: Cursor, read: number): void {
  const { firstStart, listing, held } = cursor.position;
  if (firstStart && listing.length + held.length === read && hasShrunk(cursor))
    cursor.position.firstStart = { ...firstStart, missedErasure: true };
}

/** Gives the first record its own ID as its address if it answers to that, so that a link back to it is known. */
async function address(cursor: Cursor, first: Found): Promise<void> {
  const id = idOf(first.record);
  const own = id === FIRST_RECORD || id === NO_MORE_RECORDS ? 'absent' : await cursor.reread(id);
  const [address, reading] = shows(own, first.record) ? [id, own] : [FIRST_RECORD, first];
  cursor.position.listing.splice(-1, 1, { address, record: first.record });
  cursor.continueAt(address, reading);
}

/** False if the first record has given way to one that it did not link to. */
export async function readFirst(cursor: Cursor): Promise<boolean> {
  const { position } = cursor;
  const read = (): Promise<Reading> => {
    position.checked = cursor.info;
    return cursor.read(FIRST_RECORD, cursor.info.entries > 0 ? 'promised' : 'guess');
  };
  noteEarlyErasure(cursor, 0);
  let { entries } = cursor.info;
  let first = await read();
  for (let count = 0; typeof first !== 'string' && count < MAX_RECORDS; count++) {
    const { record, next } = first;
    cursor.list(cursor.chain.arrive(FIRST_RECORD, first));
    // Going on from here would read it again, and might delete another.
    position.tail = undefined;
    cursor.forwardEarly();
    await cursor.commit();

    const shrank = entries - 1 === (entries = (await cursor.askInfo()).entries);
    first = await read();
    // The same bytes are another record if each reading takes one off the count.
    const isNext =
      shrank &&
      (position.deletesOnRead || (shows(first, record) && (await cursor.askInfo()).entries === entries - 1));
    if (shows(first, record) && !isNext) {
      noteEarlyErasure(cursor, 1);
      position.deletesOnRead = false;
      await address(cursor, first);
      return true;
    }
    position.deletesOnRead ||= shrank && position.expected.length === 0;
    if (!position.deletesOnRead && (typeof first === 'string' || idOf(first.record) !== next)) {
      cursor.meet(FIRST_RECORD, first);
      return false;
    }
    markLeft(position, position.listing.length);
  }
  cursor.newChain();
  if (first === 'unreadable' && cursor.info.entries > 0)
    cursor.list({ address: FIRST_RECORD, record: UNREAD });
  // A BMC that is starting may count its records long before it finds them.
  const countsThem = (): boolean =>
    position.expected.some(isRead) && cursor.info.entries > 0 && !hasShrunk(cursor);
  if (first === 'absent' && countsThem() && (await cursor.askInfo()) && countsThem()) throw withheld();
  return true;
}
