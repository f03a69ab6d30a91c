import { setTimeout as sleep } from 'node:timers/promises';
import { NOT_PRESENT } from '../../../ipmi/completion.js';
import { isRefusal } from '../../../ipmi/errors.js';
import { FIRST_RECORD, getSelEntry, getSelInfo } from '../../../ipmi/sel-commands.js';
import type { Client } from '../../../transport/types.js';
import { Chain } from '../../../sources/sel/listing/chain.js';
import { isFull } from '../../../sources/sel/position/hints.js';
import type { Expectation, Reading } from '../../../sources/sel/port.js';
import { UNREAD } from '../../../sources/sel/position/record.js';
import type { Context } from '../../frame/command.js';

const TRIES = 3;
const RETRY_MS = 50;

async function readEntry(client: Client, id: number, expectation: Expectation): Promise<Reading> {
  for (let tries = 1; ; tries++) {
    try {
      const { record, next } = await client.request(getSelEntry(id));
      return { record: record.toString('hex'), next };
    } catch (error) {
      if (!isRefusal(error)) throw error;
      if (error.completionCode === NOT_PRESENT) return 'absent';
      if (expectation === 'guess' || tries === TRIES) return 'unreadable';
      await sleep(RETRY_MS * tries);
    }
  }
}

interface SelWalk {
  /** How many records the BMC says it has. */
  readonly entries: number;
  /**
   * Calls `take` with each record, oldest first, going past loops, gaps and unreadable records. Resolves
   * with false, after a warning, if some could not be read.
   */
  run(take: (record: Buffer) => void, limit?: number): Promise<boolean>;
}

export async function openSel(context: Context): Promise<SelWalk> {
  const client = await context.client();
  const info = await client.request(getSelInfo);
  const { entries } = info;
  if (entries === 0) context.warn('SEL has no entries');

  async function run(take: (record: Buffer) => void, limit = Infinity): Promise<boolean> {
    const chain = new Chain((id, expectation) => readEntry(client, id, expectation), [], isFull(info));
    const first = await readEntry(client, FIRST_RECORD, 'promised');
    let entry = typeof first === 'string' ? await chain.search() : chain.arrive(FIRST_RECORD, first);
    let [read, unreadable] = [0, 0];
    while (entry) {
      if (entry.record === UNREAD) unreadable++;
      // In a ring, the first record can come again under its own ID.
      else if (read === 0 || entry.record !== chain.head?.record || !isFull(info)) {
        take(Buffer.from(entry.record, 'hex'));
        if (++read === limit) break;
      }
      context.progress(`Reading the SEL: ${read} of ${Math.max(read, entries)}`);
      const more = read + unreadable < entries;
      entry = (await chain.follow(more)) ?? (more ? await chain.search() : undefined);
    }
    // A count that is merely too high is no failure; a record that was refused is one.
    const refused = unreadable > 0 || first === 'unreadable' || read === 0;
    const missing = read === limit ? unreadable : Math.max(unreadable, entries - read);
    if (missing > 0)
      context.warn(`${missing} of the ${entries} records that the BMC counts could not be read`);
    return missing <= 0 || !refused;
  }
  return { entries, run };
}
