import type { SelInfo } from '../../ipmi/sel-commands.js';
import { contentOf, erasedSince, isDate, isDated, isFull, refilledSince, stampOf } from './hints.js';
import { isRead, UNREAD_OLD, type Bookmark, type Entry } from './position.js';

/** Bounds the search among thousands of records with the same content. */
const MAX_CANDIDATES = 256;

export interface Verdict {
  /** What the ledger keeps for this place. */
  readonly entry: Entry;
  readonly known: boolean;
}

/** Entries of a ledger that a walk may meet again, each at most once. */
class Expected {
  readonly entries: readonly Entry[];
  readonly taken = new Set<number>();
  readonly #byContent = new Map<string, number[]>();

  constructor(entries: readonly Entry[]) {
    this.entries = entries;
    entries.forEach((entry, index) => {
      if (!isRead(entry)) return;
      const content = contentOf(entry.record);
      const indexes = this.#byContent.get(content);
      if (indexes) indexes.push(index);
      else this.#byContent.set(content, [index]);
    });
  }

  withContentOf(record: string): number[] {
    return this.#byContent.get(contentOf(record))?.filter((index) => !this.taken.has(index)) ?? [];
  }

  /** The longest beginning of `run` that equals the entries from `index` on. */
  overlap(run: readonly Entry[], index: number, key: (record: string) => string): Entry[] {
    const end = run.findIndex((entry, offset) => {
      const other = this.entries[index + offset];
      return (
        !other || !isRead(entry) || this.taken.has(index + offset) || key(other.record) !== key(entry.record)
      );
    });
    return run.slice(0, end < 0 ? run.length : end);
  }

  take(index: number, length: number): void {
    for (let offset = 0; offset < length; offset++) this.taken.add(index + offset);
  }

  get left(): Entry[] {
    return this.entries.filter((_, index) => !this.taken.has(index));
  }
}

const whole = (record: string): string => record;

function varies(run: readonly Entry[], key: (record: string) => string | number): boolean {
  return new Set(run.map((entry) => key(entry.record))).size > 1;
}

/**
 * Tells known records from new ones as a walk meets them.
 *
 * A SEL is what survives of the old one, in the old order, and then what is new. So known records come in
 * runs, and a run of different records does not recur by chance. One record alone may. Where the bytes
 * and the hints allow both readings, a record counts as new: a repeat is better than a loss.
 */
export class Matcher {
  /** How many known records have been met. */
  survivors: number;
  renumbers: boolean;
  readonly #known: Expected;
  readonly #departed: Expected;
  readonly #before: Bookmark;
  readonly #now: SelInfo;
  readonly #erased: boolean;
  #cursor = 0;
  #metNew = false;
  #metRenumbered = false;

  /** `passed` is the number of known records before the place where the walk begins. */
  constructor(
    known: readonly Entry[],
    departed: readonly Entry[],
    passed: number,
    before: Bookmark,
    now: SelInfo,
  ) {
    const mayReturn = before.departedAt !== undefined && !refilledSince(before.departedAt, now);
    this.#known = new Expected(known);
    this.#departed = new Expected(mayReturn ? departed : []);
    this.#before = before;
    this.#now = now;
    this.#erased = erasedSince(before.info.eraseTime, now);
    this.survivors = passed;
    this.renumbers = before.renumbers;
  }

  /** The known entries that have not been met. */
  get missing(): Entry[] {
    return this.#known.left;
  }

  get departed(): Entry[] {
    return this.#departed.left;
  }

  /** False when the record is new whatever follows it. */
  resembles(record: string): boolean {
    return this.#known.withContentOf(record).length > 0 || this.#departed.withContentOf(record).length > 0;
  }

  /** Judges the next stretch of the walk. */
  judge(stretch: readonly Entry[]): Verdict[] {
    const verdicts: Verdict[] = [];
    for (let entry; (entry = stretch[verdicts.length]);) {
      const run = this.resembles(entry.record) ? stretch.slice(verdicts.length) : [];
      const met = this.#takeKnown(run) ?? this.#takeDeparted(run) ?? this.#takePlace(entry);
      if (met) this.survivors += met.length;
      else this.#metNew = true;
      for (const each of met ?? [entry]) verdicts.push({ entry: each, known: met !== undefined });
    }
    return verdicts;
  }

  #takeKnown(run: readonly Entry[]): Entry[] | undefined {
    const first = run[0];
    if (!first) return undefined;
    const candidates = this.#known.withContentOf(first.record);
    const same = candidates.filter((index) => this.#known.entries[index]?.record === first.record);
    let index = same.find((each) => each >= this.#cursor) ?? same[0];
    let met = index === undefined ? [] : this.#known.overlap(run, index, whole);
    if (met.length > 0 && this.#recurred(met)) met = [];

    const ahead = this.#metNew ? [] : candidates.filter((each) => each >= this.#cursor);
    const exact = met.length > 0;
    let renumbered = false;
    for (const other of ahead.slice(0, MAX_CANDIDATES)) {
      if (met.length === run.length) break;
      if (this.#known.entries[other]?.record === first.record) continue;
      const moved = this.#known.overlap(run, other, contentOf);
      if (moved.length > met.length && this.#wasRenumbered(moved, other, exact, run[moved.length])) {
        [index, met, renumbered] = [other, moved, true];
      }
    }
    if (index === undefined || met.length === 0) return undefined;
    if (renumbered) this.#metRenumbered = this.renumbers = true;
    this.#known.take(index, met.length);
    this.#cursor = index + met.length;
    return met;
  }

  /** Whether records with the very bytes of known ones are new all the same: logged again after a clear. */
  #recurred(run: readonly Entry[]): boolean {
    if (this.survivors > 0 || this.#before.mixed) return false;
    if (this.#metNew) return !varies(run, contentOf) && !isFull(this.#now);

    // Something was erased, yet nothing is missing, and all of it could have been logged since.
    const { eraseTime, addTime } = this.#now;
    if (run.length < this.#known.entries.length || !refilledSince(this.#before.info.eraseTime, this.#now))
      return false;
    const stamps = run.map((entry) => stampOf(entry.record));
    return stamps.some(isDate)
      ? stamps.every((stamp) => stamp >= eraseTime && stamp <= addTime)
      : !varies(run, contentOf);
  }

  /** Whether records with known content under other IDs are the known ones. */
  #wasRenumbered(run: readonly Entry[], index: number, rivalled: boolean, after: Entry | undefined): boolean {
    // Closing up after a deletion hands each record the ID of the place that it moves to.
    const closedUp = run.every(
      (entry, offset) => entry.address === this.#known.entries[this.survivors + offset]?.address,
    );
    if (rivalled && !closedUp) return false;
    if (this.#metRenumbered) return true;
    if (varies(run, contentOf)) {
      const spansTime = run.every((entry) => isDated(entry.record)) && varies(run, stampOf);
      return closedUp || spansTime || (!this.#erased && index === this.#cursor);
    }
    const nothingAdded = this.#erased && this.#now.addTime < this.#now.eraseTime;
    const goesOn =
      after !== undefined &&
      this.#known.withContentOf(after.record).some((at) => at > index) &&
      varies([...run, after], contentOf);
    return closedUp && (this.survivors > 0 || this.renumbers || nothingAdded || goesOn);
  }

  #takeDeparted(run: readonly Entry[]): Entry[] | undefined {
    const first = run[0];
    if (!first || !isDated(first.record)) return undefined;
    const departed = this.#departed;
    const index = departed
      .withContentOf(first.record)
      .find((at) => departed.entries[at]?.record === first.record);
    if (index === undefined) return undefined;
    const met = departed.overlap(run, index, whole);
    if (!varies(met, contentOf) && departed.taken.size === 0) return undefined;
    departed.take(index, met.length);
    return met;
  }

  /** Matches by address where the bytes are lacking, now or in the ledger. */
  #takePlace(entry: Entry): Entry[] | undefined {
    if (this.survivors === 0 && (this.#erased || this.#metNew)) return undefined;
    const { entries, taken } = this.#known;
    const index = entries.findIndex(
      (other, at) =>
        other.address === entry.address && !taken.has(at) && (!isRead(entry) || other.record === UNREAD_OLD),
    );
    const other = entries[index];
    if (!other) return undefined;
    this.#known.take(index, 1);
    return [isRead(entry) ? entry : other];
  }
}
