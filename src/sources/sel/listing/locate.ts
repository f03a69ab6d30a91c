// Checks that the SEL is still the one that the listing began in: nothing was erased, the first record is a listed
// one, and the anchor is in its place. The only change that is followed is that of a circular SEL which rolls.
import { FIRST_RECORD } from '../../../ipmi/sel-commands.js';
import type { Cursor } from './cursor.js';
import { erasedSince, erasesToAdd, isFull, mayOverwrite } from '../position/hints.js';
import { markLeft, moveUp } from './moves.js';
import { shows } from '../port.js';
import { contentOf, type Entry } from '../position/record.js';

/** The listed records have `moved` if the SEL has rolled and its IDs are places. The listing then ends at the anchor. */
export type Whereabouts = 'unchanged' | 'rolled' | 'moved' | 'lost';

/** `anchor` is a listed record, which vouches for those that were read after it. */
export async function locate(cursor: Cursor, anchor: Entry): Promise<Whereabouts> {
  const { position, info } = cursor;
  const { listing, checked } = position;
  const mayHaveRolled = mayOverwrite(info) && info.entries >= checked.entries;
  let whereabouts: Whereabouts = 'unchanged';
  for (let again = false; ; again = true) {
    const { left } = position;
    const head = await cursor.reread(FIRST_RECORD);
    if (head === 'absent') return 'lost';
    const indexOf = (bytes: string): number =>
      listing.findIndex(({ record }, at) => at >= left && record.endsWith(bytes));
    const last = listing.findLastIndex(({ address }) => address === anchor.address);
    let first = head === 'unreadable' ? left : indexOf(head.record);
    const moved = first < 0 && head !== 'unreadable' && mayHaveRolled && isFull(info);
    if (moved) first = indexOf(contentOf(head.record));
    if (first < left || (first === left && (moved || again))) return 'lost';
    if (first > last) {
      // It has rolled past the anchor, unless the links have led round to a new first record.
      const { address, record } = listing[first - 1]!;
      if (moved || erasedSince(checked, info) || shows(await cursor.reread(address), record)) return 'lost';
      anchor = listing[first]!;
    }
    const overwrote = first > left && mayHaveRolled && erasesToAdd(checked) && erasesToAdd(info);
    if (erasedSince(position.checked, info) && !overwrote) return 'lost';

    if (moved) [anchor, whereabouts] = [moveUp(position, first, last), 'moved'];
    else if (first > left && whereabouts === 'unchanged') whereabouts = 'rolled';
    position.checked = info;
    markLeft(position, first);
    const isHead = anchor.address === FIRST_RECORD || (whereabouts !== 'moved' && shows(head, anchor.record));
    const reading = isHead ? head : await cursor.reread(anchor.address);
    if (shows(reading, anchor.record)) {
      if (whereabouts === 'moved') cursor.continueAt(anchor.address, reading);
      if (head !== 'unreadable') cursor.chain.head = head;
      return whereabouts;
    }
    // It may have moved again between the two requests.
    if (!isFull(info)) return 'lost';
  }
}
