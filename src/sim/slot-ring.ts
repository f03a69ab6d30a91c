import { FIRST_RECORD, NO_MORE_RECORDS, type SelEntry } from '../ipmi/sel-commands.js';
import { Sel } from './sel.js';

const SLOTS = 129;

/**
 * The SEL of Meta's BMCs: a ring of numbered slots, one of which stays empty. An ID is a slot's number, except that
 * 0000h is the oldest record, and a link is the ID that was asked for plus one. So record 0000h always links to
 * slot 1, and slot 0 can be read only while it holds the oldest record.
 */
export class SlotRing extends Sel {
  /** How many records have been logged since the last clear. */
  #logged = 0;
  readonly #idOfSlot: (slot: number) => number;

  /** `idOfSlot` gives the ID in a record's bytes. The firmware leaves there whatever its sender wrote. */
  constructor(idOfSlot: (slot: number) => number = () => 0) {
    super({ capacity: SLOTS - 1, circular: true });
    this.#idOfSlot = idOfSlot;
  }

  override add(record: Uint8Array, given: { time?: number } = {}): Buffer | undefined {
    return super.add(record, { ...given, id: this.#idOfSlot(this.#logged++ % SLOTS) });
  }

  override clear(): void {
    super.clear();
    this.#logged = 0;
  }

  override read(id: number): SelEntry | 'unreadable' {
    const oldestSlot = (this.#logged - this.records.length) % SLOTS;
    const place = id === FIRST_RECORD ? 0 : id < SLOTS ? (id - oldestSlot + SLOTS) % SLOTS : Infinity;
    const record = this.records[place];
    const next = (id + 1) % SLOTS;
    return record ? { record, next: next === this.#logged % SLOTS ? NO_MORE_RECORDS : next } : 'unreadable';
  }
}
