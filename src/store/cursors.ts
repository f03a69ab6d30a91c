import type { Database } from './database.js';
import type { JournalCursor, JournalEntry } from './journal-types.js';
import type { Journal } from './journal.js';
import type { Store } from './store.js';

/** One output's place in the journal. */
export class Cursor implements JournalCursor {
  readonly name: string;
  position: number;
  /** How many events the journal's bound has taken from this output since it last delivered any. */
  dropped: number;
  readonly #store: Store;
  readonly #journal: Journal;

  constructor(store: Store, journal: Journal, name: string, position: number, dropped: number) {
    this.#store = store;
    this.#journal = journal;
    this.name = name;
    this.position = position;
    this.dropped = dropped;
  }

  /** Called after a delivery. */
  onAdvance: () => void = () => {};

  get backlog(): number {
    return Math.max(0, this.#journal.last - this.position);
  }

  read(seq: number, limit: number): JournalEntry[] {
    try {
      return this.#journal.read(seq, limit);
    } catch {
      // The output asks again at the next event, and damage brings one of its own.
      return [];
    }
  }

  advance(seq: number): void {
    this.position = Math.max(this.position, seq);
    this.onAdvance();
    try {
      this.#store.write((database) => this.save(database));
    } catch {
      // Delivery goes on from memory; the store has reported the fault.
    }
  }

  onAppend(listener: () => void): () => void {
    return this.#journal.onAppend(listener);
  }

  save(database: Database, position = this.position, dropped = this.dropped): void {
    const sql = `INSERT INTO outputs VALUES (?, ?, ?)
      ON CONFLICT (name) DO UPDATE SET position = excluded.position, dropped = excluded.dropped`;
    database.run(sql, this.name, position, dropped);
  }
}

export interface Assignment {
  readonly cursors: Cursor[];
  /** Outputs that are no longer configured, and leave events that no new output takes over. */
  readonly abandoned: { readonly name: string; readonly count: number }[];
}

/**
 * Gives each output its stored position. A new one takes over from the outputs that went as it came, so that
 * correcting a dead server's address loses nothing; if none went, it begins at the journal's end.
 */
export function assignCursors(
  store: Store,
  journal: Journal,
  names: readonly string[],
  running: readonly Cursor[],
): Assignment {
  const rows = store.read((database) => database.rows<[string, number, number]>('SELECT * FROM outputs'));
  const stored = rows.map(
    (row) => running.find(({ name }) => name === row[0]) ?? new Cursor(store, journal, ...row),
  );
  const gone = stored.filter(({ name }) => !names.includes(name));
  const inherited = Math.min(journal.last, ...gone.map(({ position }) => position));
  const cursors = names.map(
    (name) => stored.find((cursor) => cursor.name === name) ?? new Cursor(store, journal, name, inherited, 0),
  );
  const added = cursors.filter((cursor) => !stored.includes(cursor));
  if (added.length + gone.length > 0) {
    store.write((database) => {
      for (const { name } of gone) database.run('DELETE FROM outputs WHERE name = ?', name);
      for (const cursor of added) cursor.save(database);
    });
  }
  const abandoned = added.length > 0 ? [] : gone.filter(({ backlog }) => backlog > 0);
  return { cursors, abandoned: abandoned.map(({ name, backlog }) => ({ name, count: backlog })) };
}
