// What a walk that has reached the end of the SEL leaves as the position.
import { FIRST_RECORD, type SelInfo } from '../../ipmi/sel-commands.js';
import type { Chain } from './chain.js';
import { addTimeFollows, erasedSince, mayOverwrite } from './hints.js';
import type { Matcher } from './matcher.js';
import type { Start } from './plan.js';
import { isRead, MAX_RECORDS, type Bookmark, type Entry, type Ledger } from './position.js';
import type { Tally } from './tally.js';

const MIN_DEPARTED_KEPT = 1024;
const MAX_PROBES = 16;

/** A new ledger, and what changes in the bookmark with it. */
export interface Update extends Ledger {
  readonly changes: Partial<Bookmark>;
}

interface Ending {
  /** Whether the SEL held still during the walk. */
  readonly steady: boolean;
  readonly hadStrays: boolean;
  readonly latestInfo: SelInfo;
}

/** Also notes in the tally the records that are counted and were not found. */
export function conclude(start: Start, chain: Chain, matcher: Matcher, tally: Tally, ending: Ending): Update {
  const { info, resume } = start;
  const { steady, hadStrays } = ending;
  const { seen, vanished } = tally;
  const before = start.position.bookmark;
  const slack = steady ? info.entries - seen.length : before.slack;
  const unfound = slack - Math.max(before.slack, 0);
  if (!resume && unfound > 0) tally.note({ kind: 'unreadable', count: unfound });

  const left = [...matcher.missing, ...(hadStrays ? vanished : [])].filter(isRead);
  // What was not met may lie further on, if the SEL has changed under a walk that it broke off.
  if (!steady && (hadStrays || tally.glimpsed.length > 0 || (left.length > 0 && tally.found === 0))) {
    return {
      changes: { state: 'lost', mixed: true, baseline: false },
      known: [...seen, ...left],
      departed: matcher.departed,
    };
  }

  // Only the count tells where a broken chain ends, and a deletion among the known records would falsify that.
  const unsure = chain.isBroken && erasedSince(before.info.eraseTime, info);
  const disagrees =
    resume !== undefined &&
    (slack !== before.slack || unsure || (start.expectsNew === true && tally.found === 0));
  return {
    changes: {
      state: disagrees ? 'lost' : steady ? 'settled' : 'partial',
      // Our own reading erases on a BMC that deletes what is read; that must not look like a clear.
      info: vanished.length > 0 && seen.length === 0 ? ending.latestInfo : info,
      mixed: !steady,
      baseline: false,
      skip: 0,
      tail: chain.tail,
      tailNext: chain.tailNext,
      probes: probesOf(tally, info, [
        ...(chain.refusedLink ? [chain.refusedLink] : []),
        ...(slack > 0 ? chain.doubtful : []),
      ]),
      slack: disagrees ? before.slack : slack,
      departedAt: left.length > 0 ? before.info.eraseTime : before.departedAt,
    },
    known: seen.slice(-MAX_RECORDS),
    departed: [...matcher.departed, ...left].slice(-Math.max(MIN_DEPARTED_KEPT, left.length)),
  };
}

function probesOf({ seen, newest }: Tally, info: SelInfo, doubtful: readonly Entry[]): Entry[] {
  // The next record to be overwritten: the first, unless the BMC writes round a ring of fixed slots.
  // It needs no watching while there is room and the add time works.
  const afterNewest = seen[seen.findLastIndex((entry) => entry.record === newest?.record) + 1] ?? seen[0];
  const telling = !mayOverwrite(info) && addTimeFollows(info, newest?.record);
  // Asking for the first record by its ID could not tell "gone" from "unreadable" on all BMCs.
  const isFirst = afterNewest === seen[0];
  const ring =
    afterNewest && !telling ? [isFirst ? { ...afterNewest, address: FIRST_RECORD } : afterNewest] : [];
  const holes = seen.filter((entry) => !isRead(entry));
  return [...ring, ...doubtful, ...holes].slice(0, MAX_PROBES);
}
