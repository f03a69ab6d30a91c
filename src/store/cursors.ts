import type { Database } from './database.js';
import type { JournalCursor, JournalEntry } from './journal-types.js';
import type { Journal } from './journal.js';
import type { Store } from './store.js';

/** One output's place in the journal. */
export class Cursor implements JournalCursor {
  readonly name: string;
  position: number;
  /** How many events the journal's bound has taken from this output since it last caught up. */
  dropped: number;
  /** How many entries after `position` are no longer in the journal. */
  gone = 0;
  /** Whether the database, or `gone`, is out of date. */
  stale = false;
  readonly #store: Store;
  readonly #journal: Journal;

  constructor(store: Store, journal: Journal, name: string, position: number, dropped: number) {
    this.#store = store;
    this.#journal = journal;
    this.name = name;
    this.position = position;
    this.dropped = dropped;
    this.recount();
  }

  get backlog(): number {
    return Math.max(0, this.#journal.last - this.position - this.gone);
  }

  /** For how many seconds its oldest undelivered event has waited. */
  get wait(): number {
    return this.backlog > 0 ? this.#journal.arrivals.secondsSince(this.position + 1) : 0;
  }

  hasDelivered(seq: number): boolean {
    return this.position >= seq || this.backlog === 0;
  }

  read(seq: number, limit: number): JournalEntry[] {
    return this.#journal.read(seq, limit);
  }

  advance(seq: number): void {
    const from = this.position;
    this.position = Math.max(from, seq);
    // If this fails, delivery goes on from memory.
    const saved = this.#store.tryWrite((database) => this.save(database));
    try {
      if (this.gone > 0) this.gone -= this.#journal.countGone(from, this.position);
      this.stale ||= !saved;
    } catch {
      this.stale = true;
    }
  }

  onAppend(listener: () => void): () => void {
    return this.#journal.onAppend(listener);
  }

  recount(): void {
    this.gone = this.#journal.countGone(this.position, this.#journal.last);
  }

  save(database: Database, dropped = this.dropped): void {
    const sql = `INSERT INTO outputs VALUES (?, ?, ?)
      ON CONFLICT (name) DO UPDATE SET position = excluded.position, dropped = excluded.dropped`;
    database.run(sql, this.name, this.position, dropped);
  }
}

/** The outputs' places. Memory is the truth and the database follows, so a full disk cannot split a change. */
export class Cursors {
  all: readonly Cursor[];
  readonly #store: Store;
  readonly #journal: Journal;
  #generation: number;
  #changed = false;

  constructor(store: Store, journal: Journal) {
    this.#store = store;
    this.#journal = journal;
    this.#generation = store.generation;
    const rows = store.read((database) => database.rows<[string, number, number]>('SELECT * FROM outputs'));
    this.all = rows.map((row) => new Cursor(store, journal, ...row));
  }

  /**
   * A cursor for each name; nothing changes until `replace`. A new output takes over from those that go as it
   * comes, so that correcting a dead server's address loses nothing. If none goes, it begins at the journal's
   * end. If there was none at all, their places were lost, and it begins at the start.
   */
  plan(names: readonly string[]): Cursor[] {
    const going = this.all.filter(({ name }) => !names.includes(name));
    const end = this.all.length > 0 ? this.#journal.last : 0;
    const position = Math.min(end, ...going.map((cursor) => cursor.position));
    const dropped = Math.max(0, ...going.map((cursor) => cursor.dropped));
    return names.map(
      (name) =>
        this.all.find((cursor) => cursor.name === name) ??
        new Cursor(this.#store, this.#journal, name, position, dropped),
    );
  }

  /** Returns the cursors that go, and leave events that no new one takes over. */
  replace(planned: readonly Cursor[]): Cursor[] {
    const going = this.all.filter((cursor) => !planned.includes(cursor));
    const anyNew = planned.some((cursor) => !this.all.includes(cursor));
    this.all = planned;
    this.#changed ||= anyNew || going.length > 0;
    return anyNew ? [] : going.filter(({ backlog }) => backlog > 0);
  }

  /** Brings the database up to date, if it is not. Throws StateError. */
  save(): void {
    const { generation } = this.#store;
    if (generation !== this.#generation) this.#journal.restore();
    else if (!this.#changed && !this.all.some(({ stale }) => stale)) return;
    this.#store.write((database) => {
      database.run('DELETE FROM outputs');
      for (const cursor of this.all) cursor.save(database);
    });
    for (const cursor of this.all) {
      cursor.recount();
      cursor.stale = false;
    }
    [this.#generation, this.#changed] = [generation, false];
  }
}
