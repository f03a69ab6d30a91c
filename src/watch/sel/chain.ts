import { FIRST_RECORD, NO_MORE_RECORDS } from '../../ipmi/sel-commands.js';
import { addressOf, idOf } from './hints.js';
import { shows, type Found, type Reading, type SelPort } from './port.js';
import { UNREAD, type Entry } from './position.js';

/** How many IDs are tried past a break in the chain. */
const SEARCH_IDS = 1024;
/** So many failures in a row mean that nothing can be read at present. */
const SEARCH_FAILURES = 32;
const MAX_DOUBTFUL = 8;

function idsAfter(base: number): number[] {
  return Array.from({ length: SEARCH_IDS }, (_, index) => (base + index + 1) & 0xffff);
}

/** Follows next-ID links, never to the same ID twice, and looks for the far side of a break. */
export class Chain {
  /** The record that answered to ID 0, if one did. */
  head: Entry | undefined;
  /** The last record read, and its link. */
  tail: Entry | undefined;
  tailNext: number | undefined;
  /** IDs that did not answer, but may hold the records that the count promises. */
  readonly doubtful: Entry[] = [];
  /** A link that failed where the count promises nothing more. The count may be wrong. */
  refusedLink: Entry | undefined;
  /** Whether a search has found a record that no link leads to. */
  isBroken = false;
  readonly #port: SelPort;
  readonly #visited: Map<number, string>;
  #link = NO_MORE_RECORDS;
  /** Where the chain broke off. */
  #last = FIRST_RECORD;

  constructor(port: SelPort, passed: readonly Entry[]) {
    this.#port = port;
    this.#visited = new Map(passed.map((entry) => [entry.address, entry.record]));
  }

  /** Moves on to a record that was read by asking for `id`. */
  arrive(id: number, found: Found): Entry {
    const entry = { address: addressOf(id, found.record), record: found.record };
    this.#visited.set(entry.address, entry.record);
    if (id === FIRST_RECORD) this.head ??= entry;
    this.tail = entry;
    this.#link = this.tailNext = found.next;
    this.#last = entry.address;
    return entry;
  }

  /** Forgets the records read so far: they have left the SEL. */
  restart(): void {
    this.#visited.clear();
    this.head = this.tail = this.tailNext = undefined;
    this.#link = NO_MORE_RECORDS;
  }

  /** The linked record, or undefined at a break or at the end. `more` says that the count promises one. */
  async follow(more: boolean): Promise<Entry | undefined> {
    const id = this.#link;
    this.#link = NO_MORE_RECORDS;
    if (id === NO_MORE_RECORDS || this.#visited.has(id)) return undefined;
    const reading = await this.#port.entry(id, more ? 'likely' : 'guess');
    if (this.#isUnvisited(reading)) return this.arrive(id, reading);
    if (id === FIRST_RECORD) return undefined;
    this.#last = id;
    if (reading === 'unreadable' && more) return { address: id, record: UNREAD };
    if (reading === 'unreadable') this.refusedLink = { address: id, record: UNREAD };
    else this.#doubt(id);
    return undefined;
  }

  /** Tries the IDs after the break, then the addresses of `expected`, then those after `latest`. */
  async search(expected: readonly Entry[], latest: number | undefined): Promise<Entry | undefined> {
    const broken = this.#last;
    const ids = new Set([
      ...idsAfter(broken),
      ...expected.map((entry) => entry.address),
      ...idsAfter(latest ?? broken),
    ]);
    let failures = 0;
    for (const id of ids) {
      if (id === FIRST_RECORD || id === NO_MORE_RECORDS || this.#visited.has(id)) continue;
      const reading = await this.#port.entry(id, 'guess');
      if (this.#isUnvisited(reading)) {
        this.isBroken = true;
        return (await this.#mended(broken)) ?? this.arrive(id, reading);
      }
      failures = reading === 'unreadable' ? failures + 1 : 0;
      if (failures > 0) this.#doubt(id);
      if (failures === SEARCH_FAILURES) break;
    }
    return undefined;
  }

  /** The break may have closed during the search, and going on from further ahead would upset the order. */
  async #mended(id: number): Promise<Entry | undefined> {
    const reading = await this.#port.entry(id, 'guess');
    if (this.tail?.address === id && shows(reading, this.tail.record)) {
      this.#link = reading.next;
      return this.follow(false);
    }
    if (this.#visited.has(id)) return undefined;
    return this.#isUnvisited(reading) ? this.arrive(id, reading) : undefined;
  }

  /** Some BMCs answer with another record than the one asked for, as all do for ID 0. */
  #isUnvisited(reading: Reading): reading is Found {
    return typeof reading !== 'string' && this.#visited.get(idOf(reading.record)) !== reading.record;
  }

  #doubt(address: number): void {
    if (this.doubtful.length < MAX_DOUBTFUL) this.doubtful.push({ address, record: UNREAD });
  }
}
