import type { SelInfo } from '../../ipmi/sel-commands.js';
import { contentOf, erasedSince, isDate, isDated, isFull, stampOf } from './hints.js';
import type { Matcher } from './matcher.js';
import type { News } from './port.js';
import { isRead, UNREAD_OLD, type Bookmark, type Entry, type Glimpse } from './position.js';

/** Turns the stretches of one walk into news, and keeps the account of what has been told. */
export class Tally {
  /** The SEL from its first record up to where the walk has been accounted for. */
  readonly seen: Entry[];
  /** Records that were told and have left the SEL, as far as one can tell before the walk ends. */
  readonly vanished: Entry[] = [];
  newest: Entry | undefined;
  glimpsed: readonly Glimpse[];
  skip: number;
  /** How many new records there were. */
  found = 0;
  readonly #matcher: Matcher;
  readonly #addTimes: readonly [number, number];
  #gap: Extract<News, { kind: 'gap' }> | undefined;
  #news: News[] = [];

  /** `suspectGap` says that records may have gone unread, unless a known one is met before any new one. */
  constructor(
    passed: readonly Entry[],
    matcher: Matcher,
    before: Bookmark,
    now: SelInfo,
    suspectGap: boolean,
  ) {
    this.seen = [...passed];
    this.#matcher = matcher;
    this.#addTimes = [before.info.addTime, now.addTime];
    this.newest = before.newest;
    this.glimpsed = before.glimpsed;
    this.skip = before.skip;
    if (suspectGap) this.#gap = { kind: 'gap', cause: isFull(now) ? 'overwritten' : 'cleared' };
    else if (!before.tail && !before.consumes && erasedSince(before.info.eraseTime, now) && !isFull(now)) {
      this.skip = 0;
    }
  }

  /** Accounts for the next stretch. `strays` were read earlier, and are told first unless they are in it. */
  add(stretch: readonly Entry[], strays: readonly Entry[]): void {
    const survivorsBefore = this.#matcher.survivors;
    const verdicts = this.#matcher.judge(stretch);
    const fresh = verdicts.filter(({ known, entry }) => !known && isRead(entry)).map(({ entry }) => entry);
    // A record does not come back to its place, so whatever was glimpsed there was garbled.
    const isTrue = ({ displaced }: Glimpse): boolean =>
      !stretch.some((entry, at) => entry.record === displaced && isRead(entry) && verdicts[at]?.known);
    this.glimpsed = this.glimpsed.filter(isTrue);
    for (const stray of this.without(strays.filter(isTrue), fresh)) {
      this.#tell(stray);
      this.vanished.push(stray);
    }
    // A stray that is now the first record shows that nothing has gone unread, if the SEL has only rolled.
    const rolled =
      this.#gap?.cause === 'overwritten' && strays.some(({ record }) => record === stretch[0]?.record);
    if (survivorsBefore > 0 || rolled) this.#gap = undefined;
    for (const { entry, known } of verdicts) {
      if (known) this.#gap = undefined;
      else this.concludeGap();
      this.seen.push(known ? entry : this.#tell(entry));
    }
  }

  /** Tells of the suspected gap, if nothing has disproved it. */
  concludeGap(): void {
    if (!this.#gap) return;
    this.#news.push(this.#gap);
    this.#gap = undefined;
    // What was there at the first start is gone, so all that is there now is new.
    this.skip = 0;
  }

  note(news: News): void {
    this.#news.push(news);
  }

  get hasNews(): boolean {
    return this.#news.length > 0;
  }

  takeNews(): News[] {
    return this.#news.splice(0);
  }

  /** `strays`, less one for each of `present` that is the same record. */
  without(strays: readonly Entry[], present: readonly Entry[]): Entry[] {
    const left = [...strays];
    for (const { record } of left.length > 0 ? present : []) {
      // A dated record is itself under any ID.
      const key = isDated(record) || this.#matcher.renumbers ? contentOf(record) : record;
      const index = left.findIndex((stray) => stray.record.endsWith(key));
      if (index >= 0) left.splice(index, 1);
    }
    return left;
  }

  /** A circular SEL keeps its count while it rolls, so there only the date shows what came after the start. */
  #isYoung(entry: Entry): boolean {
    const [atStart, now] = this.#addTimes;
    return (
      isRead(entry) && isDate(atStart) && stampOf(entry.record) > atStart && stampOf(entry.record) <= now
    );
  }

  #tell(entry: Entry): Entry {
    const old = this.skip > 0 && !this.#isYoung(entry);
    if (old) this.skip--;
    if (!isRead(entry)) {
      this.#news.push({ kind: 'unreadable', count: 1, address: entry.address });
      return old ? { ...entry, record: UNREAD_OLD } : entry;
    }
    this.#news.push({ kind: old ? 'old' : 'record', record: entry.record });
    if (this.glimpsed.length > 0) this.glimpsed = this.without(this.glimpsed, [entry]);
    this.newest = entry;
    this.found++;
    return entry;
  }
}
