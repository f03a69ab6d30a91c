// Gets a trustworthy listing from a SEL that may change between any two requests. A walk goes on from the tail, reads
// a batch of records along their links, and then checks that the listing still holds. If not, it starts over.
import type { Cursor } from './cursor.js';
import { readFirst, withheld } from './first-record.js';
import { erasedSince, sameInfo } from '../position/hints.js';
import { cutAtTail, probesOf, shortfall } from './moves.js';
import { locate } from './locate.js';
import { forwardAll, forwardUnfinished, gapIn, recount } from '../news/forward.js';
import { shows } from '../port.js';
import { MAX_RECORDS } from '../position/position.js';
import { isRead } from '../position/record.js';
import { intervalOf } from '../news/rewrites.js';

/** Batches begin small, so that the first new records go out soon. At the first start none can before the end. */
const FIRST_BATCH = 4;
const FIRST_START_BATCH = 64;
const LONGEST_BATCH = 256;
/** How often one poll goes round again while the SEL keeps changing. The next poll goes on from there. */
const MAX_ROUNDS = 6;

/** Whether the SEL held still while its end was read, and our time just before that. */
interface End {
  readonly steady: boolean;
  readonly time: number;
}

/** False if the tail has gone. */
async function resume(cursor: Cursor): Promise<boolean> {
  const { position } = cursor;
  const { tail } = position;
  if (!tail || !cutAtTail(position)) return false;
  const reading = await cursor.reread(tail.address);
  const isPlain = shows(reading, tail.record) && !erasedSince(position.checked, cursor.info);
  const whereabouts = isPlain ? 'unchanged' : await locate(cursor, tail);
  if (whereabouts === 'moved') return true;
  if (whereabouts === 'lost' || !shows(reading, tail.record)) return false;
  cursor.continueAt(tail.address, reading);
  return true;
}

/** True if it has come to the end of the chain. */
async function readBatch(cursor: Cursor, size: number): Promise<boolean> {
  const { position } = cursor;
  for (let count = 0; count < size || cursor.hasPeekedNext; count++) {
    const entry =
      position.listing.length < MAX_RECORDS &&
      (await cursor.chain.follow(shortfall(position, cursor.info) > 0));
    if (!entry) return true;
    cursor.list(entry);
  }
  return false;
}

/** Looks for the records that the count promises. False if there are none to be found. */
async function crossBreak(cursor: Cursor): Promise<boolean> {
  const { chain, position } = cursor;
  const { listing, left, tail, expected, newest } = position;
  if (tail && listing.at(-1)?.address === tail.address) {
    // Its link may have been read before the next record was there, or while the count promised none.
    const reading = await cursor.reread(tail.address);
    if (!shows(reading, tail.record)) return true;
    chain.arrive(tail.address, reading);
  }
  const linked = await chain.follow(true);
  const found = linked ?? (listing.length > left ? await chain.search(expected, newest) : undefined);
  if (!found) return false;
  if (!linked && found.record === chain.head?.record) {
    // What was listed after the first record belongs elsewhere: its true successors begin at its own ID.
    cursor.startOver();
    cursor.continueAt(found.address, { record: found.record, next: chain.link });
  }
  cursor.list(found);
  return true;
}

/** Undefined if the listing has to be given up. */
async function readToEnd(cursor: Cursor): Promise<End | undefined> {
  const { position } = cursor;
  let size = position.firstStart ? FIRST_START_BATCH : FIRST_BATCH;
  for (let searched = false, anchor = position.tail; ;) {
    const [before, time] = [cursor.info, cursor.infoAt];
    const ended = await readBatch(cursor, size);
    const wasShort = shortfall(position, before) > 0;
    const now = await cursor.askInfo();
    const voucher = anchor ?? position.listing.slice(position.left).find(isRead);
    const whereabouts = voucher ? await locate(cursor, voucher) : 'unchanged';
    if (whereabouts === 'lost') return undefined;
    cursor.forwardEarly();
    anchor = position.tail;
    size = whereabouts === 'moved' ? 1 : Math.min(size * 4, LONGEST_BATCH);

    const isShort = shortfall(position, now) > 0;
    const goesOn = whereabouts === 'rolled' && cursor.chain.keep(position.listing.slice(position.left));
    if (!ended || goesOn || whereabouts === 'moved') await cursor.commit();
    else if (wasShort && isShort && !searched) {
      searched = !(await crossBreak(cursor));
      if (position.listing.length === 1) anchor = undefined;
    } else if (!position.tail && position.listing.length > position.left) throw withheld();
    else return { steady: sameInfo(before, now) && !(whereabouts === 'rolled' && isShort), time };
  }
}

async function settle(cursor: Cursor, unchangedAt: number, relist: boolean): Promise<void> {
  const { position, port } = cursor;
  const lastPoll = position.info;
  const added = position.state === 'settled' && cursor.info.addTime !== lastPoll.addTime;
  if (position.state === 'settled') position.state = 'appending';
  if (added && erasedSince(lastPoll, cursor.info) && position.listing.length === 0 && !position.deletesOnRead)
    cursor.tell([gapIn(cursor.info)]);

  let holds = !relist;
  for (let round = 1; round <= MAX_ROUNDS; round++) {
    holds &&= await resume(cursor);
    if (!holds) cursor.startOver();
    const end: End | undefined = holds || (await readFirst(cursor)) ? await readToEnd(cursor) : undefined;
    holds = end !== undefined;
    if (!end || (!end.steady && position.firstStart && round < MAX_ROUNDS)) continue;

    const addsUp = shortfall(position, cursor.info) === 0;
    const interval = await intervalOf(port, position, cursor.info, unchangedAt);
    cursor.tell(forwardAll(position, interval, end.steady, port.now()));
    position.listedAt = end.time;
    if (!end.steady) continue;
    // If the count is off, or the record that was added is not at the end, the change is among the listed ones.
    holds = position.state === 'relisting' || (addsUp && (!added || cursor.foundNew));
    if (!holds) continue;
    cursor.tell(recount(position));
    position.probes = probesOf(position, cursor.chain.doubtful);
    position.state = 'settled';
    return;
  }
  if (!holds) cursor.startOver();
  cursor.tell(forwardUnfinished(position));
}

/**
 * Reads a SEL that has changed, and commits what is new. `unchangedAt` is our time when it was last known to be as
 * listed. `relist` says that the listing is not to be continued.
 */
export async function walk(cursor: Cursor, unchangedAt: number, relist: boolean): Promise<void> {
  try {
    await settle(cursor, unchangedAt, relist);
  } catch (error) {
    // What the BMC gave may never be readable again.
    cursor.forwardEarly();
    if (cursor.isUnsaved) await cursor.commit();
    throw error;
  }
  await cursor.commit();
}
