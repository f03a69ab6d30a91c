// Tells which entries of a log's listing have been seen before. It is pure, and knows no protocol.
//
// A log is what survives of its former self, in the former order, and then what is new. So known entries come
// in runs, and a run of different entries does not recur by chance. One entry alone may, as when a log is
// cleared and the same event is logged again. Where both readings are possible the entry counts as new,
// because a repeat is better than a loss.

/** Bounds the search among thousands of entries with the same content. */
const MAX_CANDIDATES = 256;

export interface LogEntry {
  /** The log may hand it out again, or change it. */
  readonly id: number | string;
  /** All that tells the entry from another, except its ID. Undefined if it could not be read. */
  readonly content: string | undefined;
}

/** What the log's times and counts say about the interval since the known entries were listed. */
export interface Evidence<Entry> {
  /** Whether these entries cannot have been logged in the interval. */
  areOld(run: readonly Entry[]): boolean;
  /** Whether the log was erased in the interval, and these entries can have been logged after that. */
  mayBeRefill(run: readonly Entry[]): boolean;
  readonly erased: boolean;
  /** Whether a new entry may take the place of an old one, and so stand before known ones. */
  readonly overwrites: boolean;
}

export function varies(run: readonly LogEntry[]): boolean {
  return run.some(({ content }) => content !== run[0]!.content);
}

class Matching<Entry extends LogEntry> {
  readonly matches: (number | undefined)[] = [];
  readonly #known: readonly Entry[];
  readonly #listing: readonly Entry[];
  readonly #evidence: Evidence<Entry>;
  readonly #byContent = new Map<string | undefined, number[]>();
  readonly #byId: Map<LogEntry['id'], number>;
  readonly #taken = new Set<number>();
  /** The index after the known entry that was matched last. */
  #cursor = 0;
  #metNew = false;

  constructor(known: readonly Entry[], listing: readonly Entry[], evidence: Evidence<Entry>) {
    this.#known = known;
    this.#listing = listing;
    this.#evidence = evidence;
    this.#byId = new Map(known.map(({ id }, index) => [id, index]));
    known.forEach(({ content }, index) => {
      if (content === undefined) return;
      if (!this.#byContent.get(content)?.push(index)) this.#byContent.set(content, [index]);
    });
    while (this.matches.length < listing.length) this.#matchRun();
  }

  /** Matches the longest credible run that begins at the next entry, or else takes that entry for new. */
  #matchRun(): void {
    const entry = this.#listing[this.matches.length]!;
    const candidates = this.#candidates(entry);
    const sameId = candidates.filter((index) => this.#known[index]!.id === entry.id);
    let start = sameId.find((index) => index >= this.#cursor) ?? sameId[0];
    let run = start === undefined ? [] : this.#runFrom(start, true);
    if (run.length > 0 && this.#isLoggedAgain(run)) run = [];

    const renumbered = candidates.filter(
      (index) => index >= this.#cursor && this.#known[index]!.id !== entry.id,
    );
    for (const index of this.#metNew ? [] : renumbered.slice(0, MAX_CANDIDATES)) {
      const moved = this.#runFrom(index, false);
      if (moved.length > run.length && this.#isRenumbered(moved, index)) [start, run] = [index, moved];
    }

    if (start === undefined || run.length === 0) {
      this.#metNew ||= entry.content !== undefined;
      this.matches.push(undefined);
      return;
    }
    for (this.#cursor = start; this.#cursor < start + run.length; this.#cursor++) {
      this.#taken.add(this.#cursor);
      this.matches.push(this.#cursor);
    }
  }

  #candidates({ content }: Entry): number[] {
    return this.#byContent.get(content)?.filter((index) => !this.#taken.has(index)) ?? [];
  }

  /** The next entries of the listing, as far as they equal the known ones from `start` on. */
  #runFrom(start: number, withIds: boolean): Entry[] {
    const run: Entry[] = [];
    for (let index = start; !this.#taken.has(index); index++) {
      const [entry, known] = [this.#listing[this.matches.length + run.length], this.#known[index]];
      if (entry?.content === undefined || entry.content !== known?.content) break;
      if (withIds && entry.id !== known.id) break;
      run.push(entry);
    }
    return run;
  }

  /** Whether entries that equal known ones, IDs included, are new all the same. */
  #isLoggedAgain(run: readonly Entry[]): boolean {
    if (this.#taken.size > 0) return false;
    if (this.#metNew) return !varies(run) && !this.#evidence.overwrites && !this.#evidence.areOld(run);
    // Something was erased, and yet nothing is missing.
    return run.length === this.#known.length && this.#evidence.mayBeRefill(run);
  }

  /** Whether entries with known content and other IDs are the known ones from `start` on. */
  #isRenumbered(run: readonly Entry[], start: number): boolean {
    // Where IDs are places, an entry that moves up takes the ID of one that stood before it.
    const movedUp = run.every(({ id }, offset) => (this.#byId.get(id) ?? Infinity) < start + offset);
    if (this.#evidence.areOld(run)) return true;
    if (varies(run)) return movedUp || (!this.#evidence.erased && start === this.#cursor);
    const after = this.#listing[this.matches.length + run.length];
    const goesOn = after && varies([...run, after]) && this.#candidates(after).some((index) => index > start);
    return movedUp && (this.#taken.size > 0 || goesOn === true);
  }
}

/** For each entry of `listing`, its index in `known`, or undefined if it is new. No index comes twice. */
export function matchEntries<Entry extends LogEntry>(
  known: readonly Entry[],
  listing: readonly Entry[],
  evidence: Evidence<Entry>,
): (number | undefined)[] {
  return new Matching(known, listing, evidence).matches;
}
