import { randomBytes } from 'node:crypto';
import type { Event } from '../decode/event.js';
import type { Database } from './database.js';
import type { JournalEntry } from './journal-types.js';
import type { Store } from './store.js';

/** So many of the latest entries are kept in memory, which spares outputs that keep up the database. */
const RECENT_ENTRIES = 256;
const SYNC_RETRY_MS = 1000;

/** What a row takes in the file, with its header and its share of half-filled pages. */
export const ROW_BYTES_SQL = '(octet_length(event) + 24) * 1.15';
const rowBytes = (json: string): number => (Buffer.byteLength(json) + 24) * 1.15;

export function readEntries(database: Database, after: number, upTo: number, limit: number): JournalEntry[] {
  return database
    .rows<[number, string]>(
      'SELECT seq, event FROM journal WHERE seq > ? AND seq <= ? ORDER BY seq LIMIT ?',
      after,
      upTo,
      limit,
    )
    .map(([seq, json]) => ({ seq, event: JSON.parse(json) as Event }));
}

/** The events, in order. An event can be read only once it is on the disk. */
export class Journal {
  /** The last entry committed, and the last that outputs may read. */
  last: number;
  visible: number;
  /** About what the entries take in the file. */
  bytes: number;
  readonly #store: Store;
  /** Makes ids unique across instances, and across a database that is restored or replaced. */
  readonly #run = randomBytes(8).toString('hex');
  readonly #listeners = new Set<() => void>();
  #recent: JournalEntry[] = [];
  #syncing: Promise<void> | undefined;
  #commits = 0;
  #syncedCommits = 0;

  constructor(store: Store) {
    this.#store = store;
    const sql = `SELECT max(coalesce(max(seq), 0), (SELECT coalesce(max(position), 0) FROM outputs)),
      total(${ROW_BYTES_SQL}) FROM journal`;
    [this.last, this.bytes] = store.read((database) => database.row<[number, number]>(sql)) ?? [0, 0];
    this.visible = this.last;
  }

  /** Commits the events together with whatever `alongside` writes. Throws StateError, and then changes nothing. */
  append(drafts: readonly Omit<Event, 'id'>[], alongside?: (database: Database) => void): void {
    const entries = drafts.map((draft, index) => {
      const seq = this.last + index + 1;
      return { seq, event: { ...draft, id: `${this.#run}-${seq}` } };
    });
    let bytes = 0;
    this.#store.write((database) => {
      bytes = 0;
      for (const { seq, event } of entries) {
        const json = JSON.stringify(event);
        database.run('INSERT INTO journal VALUES (?, ?, ?)', seq, Date.parse(event.received), json);
        bytes += rowBytes(json);
      }
      alongside?.(database);
    });
    this.#commits++;
    if (entries.length === 0) return;
    this.#store.hasRoom();
    this.bytes += bytes;
    this.last += entries.length;
    this.#recent = this.#recent.concat(entries).slice(-RECENT_ENTRIES);
    this.#publish();
  }

  /** Resolves when all that has been committed would survive a power cut. */
  async durable(): Promise<void> {
    for (const wanted = this.#commits; this.#syncedCommits < wanted;) await (this.#syncing ??= this.#sync());
  }

  read(after: number, limit: number): JournalEntry[] {
    if (after >= this.visible) return [];
    const start = after + 1 - (this.#recent[0]?.seq ?? Infinity);
    if (start >= 0) return this.#recent.slice(start, start + Math.min(limit, this.visible - after));
    return this.#store.read((database) => readEntries(database, after, this.visible, limit));
  }

  /** Takes note that the entries up to `seq` have been deleted. */
  forget(seq: number, bytes: number): void {
    this.bytes = Math.max(0, this.bytes - bytes);
    this.#recent = this.#recent.filter((entry) => entry.seq > seq);
  }

  onAppend(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  #publish(): void {
    this.durable().catch(() => setTimeout(() => this.#publish(), SYNC_RETRY_MS).unref());
  }

  async #sync(): Promise<void> {
    const [commits, last] = [this.#commits, this.last];
    await this.#store.sync().finally(() => (this.#syncing = undefined));
    this.#syncedCommits = commits;
    this.visible = last;
    for (const listener of this.#listeners) listener();
  }
}
