import { FIRST_RECORD, NO_MORE_RECORDS } from '../../../ipmi/sel-commands.js';
import type { Found, ReadEntry } from '../port.js';
import { idOf, isRead, UNREAD, type Entry } from '../position/record.js';

/** How many IDs are tried past a break in the chain. */
const SEARCH_IDS = 1024;
/** So many failures in a row mean that nothing can be read at present. */
const SEARCH_FAILURES = 32;
const MAX_DOUBTFUL = 8;

function idsAfter(base: number): number[] {
  return Array.from({ length: SEARCH_IDS }, (_, index) => (base + index + 1) & 0xffff);
}

/** Follows next-record links, never to the same record twice, and looks for the far side of a break. */
export class Chain {
  /** The first record, with the link that it has when it is asked for as record 0000h. */
  head: Found | undefined;
  /** IDs that did not answer, but may hold records. */
  readonly doubtful: Entry[] = [];
  readonly #read: ReadEntry;
  readonly #isRing: boolean;
  #visited!: Map<number, string>;
  #link = NO_MORE_RECORDS;
  /** Where the chain broke off. */
  #last = FIRST_RECORD;

  constructor(read: ReadEntry, visited: readonly Entry[], isRing: boolean) {
    this.#read = read;
    this.#isRing = isRing;
    this.keep(visited);
  }

  /** Forgets all records but these: the others have left the SEL. True if the link to a reused ID is now open. */
  keep(visited: readonly Entry[]): boolean {
    this.#visited = new Map(visited.map(({ address, record }) => [address, record]));
    return ![NO_MORE_RECORDS, FIRST_RECORD].includes(this.#link) && !this.#visited.has(this.#link);
  }

  /** Moves on to a record that was read by asking for `address`. */
  arrive(address: number, found: Found): Entry {
    if (address === FIRST_RECORD) this.head = found;
    this.#visited.set(address, found.record);
    this.#link = found.next;
    this.#last = address;
    return { address, record: found.record };
  }

  /** The link that `follow` would take. */
  get link(): number {
    return this.#link;
  }

  /** The linked record, or undefined at a break or at the end. `promised` says that the count asks for one. */
  async follow(promised: boolean, pastHead = false): Promise<Entry | undefined> {
    const id = this.#link;
    if (id === NO_MORE_RECORDS || (id === FIRST_RECORD ? pastHead : this.#visited.has(id))) return undefined;
    this.#link = NO_MORE_RECORDS;
    const reading = await this.#read(id, promised && id !== FIRST_RECORD ? 'likely' : 'guess');
    if (typeof reading === 'string') return this.#refused(id, reading === 'unreadable', promised);
    if (id !== FIRST_RECORD && !this.#isVisited(reading, promised)) return this.arrive(id, reading);
    // In a ring of numbered slots, the way from the last slot to slot 1 leads over record 0000h.
    if (pastHead || (id !== FIRST_RECORD && !this.#isHead(reading))) return undefined;
    this.#link = reading.next;
    return this.follow(promised, true);
  }

  /**
   * Tries the IDs after the break, then the addresses of `expected`, then those after `newest`. It gives the first
   * record again if that has another link under its own ID: the links of record 0000h were then misleading.
   */
  async search(expected: readonly Entry[] = [], newest?: Entry): Promise<Entry | undefined> {
    const ownId = this.head && this.#last === FIRST_RECORD ? idOf(this.head.record) : this.#last;
    const ranges = [
      idsAfter(this.#isRing ? this.#last : ownId),
      expected.filter(isRead).map(({ address }) => address),
      idsAfter(newest?.address ?? ownId),
    ];
    const tried = new Set([FIRST_RECORD, NO_MORE_RECORDS]);
    for (const ids of ranges) {
      let failures = 0;
      for (const id of ids) {
        if (this.#visited.has(id) || tried.has(id)) continue;
        const reading = await this.#read(id, 'guess');
        if (typeof reading !== 'string') {
          const leadsElsewhere = this.#isHead(reading) && reading.next !== this.head?.next;
          if (leadsElsewhere || !this.#isVisited(reading, true)) return this.arrive(id, reading);
        }
        tried.add(id);
        failures = reading === 'unreadable' ? failures + 1 : 0;
        if (failures > 0) this.#doubt(id);
        if (failures === SEARCH_FAILURES) break;
      }
    }
    return undefined;
  }

  #refused(address: number, unreadable: boolean, promised: boolean): Entry | undefined {
    if (address === FIRST_RECORD) return undefined;
    this.#last = address;
    if (unreadable && promised) return { address, record: UNREAD };
    if (unreadable || promised) this.#doubt(address);
    return undefined;
  }

  #isHead({ record }: Found): boolean {
    return record === (this.head?.record ?? this.#visited.get(FIRST_RECORD));
  }

  /** Some BMCs answer with another record than the one asked for, and some leave the ID out of the bytes. */
  #isVisited(found: Found, promised: boolean): boolean {
    const ownId = idOf(found.record);
    if (ownId !== FIRST_RECORD) return this.#isHead(found) || this.#visited.get(ownId) === found.record;
    return this.#isHead(found) && (this.#isRing || !promised);
  }

  #doubt(address: number): void {
    if (this.doubtful.length < MAX_DOUBTFUL) this.doubtful.push({ address, record: UNREAD });
  }
}
