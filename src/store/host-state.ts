import type { Database } from './database.js';
import { readNote, writeNote } from './notes.js';
import type { Store } from './store.js';

/** What one transaction changes about a host, beside the events that it adds. */
export interface HostChanges {
  readonly summary?: unknown;
  readonly records?: Buffer;
  /** JSON values by name. */
  readonly notes?: Readonly<Record<string, unknown>>;
  readonly sdr?: { readonly hash: string; readonly dump: Buffer };
}

/** The stored state of one host. Its shape is the watches' business. */
export class HostState {
  readonly #store: Store;
  readonly #host: string;
  /** The generation in which the summary was last read. */
  #readIn: number | undefined;

  constructor(store: Store, host: string) {
    this.#store = store;
    this.#host = host;
  }

  get generation(): number {
    return this.#store.generation;
  }

  summary(): unknown {
    return this.#store.read((database) => {
      this.#readIn = this.generation;
      const row = database.row<[string]>('SELECT bookmark FROM positions WHERE host = ?', this.#host);
      return row && ((JSON.parse(row[0]) as unknown) ?? undefined);
    });
  }

  records(): Buffer | undefined {
    return this.#blob('SELECT ledger FROM positions WHERE host = ?', this.#host);
  }

  note(name: string): unknown {
    return this.#store.read((database) => readNote(database, this.#host, name));
  }

  notes(): Record<string, unknown> {
    return this.#store.read((database) => {
      const rows = database.rows<[string, string]>(
        'SELECT name, value FROM notes WHERE host = ?',
        this.#host,
      );
      return Object.fromEntries(
        rows.map(([name, value]) => [name, (JSON.parse(value) as unknown) ?? undefined]),
      );
    });
  }

  sdr(hash: string): Buffer | undefined {
    return this.#blob('SELECT dump FROM sdrs WHERE hash = ?', hash);
  }

  /** Runs inside the caller's transaction. */
  apply(database: Database, { summary, records, notes = {}, sdr }: HostChanges): void {
    if (summary && records) {
      const sql = `INSERT INTO positions VALUES (?, ?, ?)
        ON CONFLICT (host) DO UPDATE SET bookmark = excluded.bookmark, ledger = excluded.ledger`;
      database.run(sql, this.#host, JSON.stringify(summary), records);
    } else if (summary && this.#readIn === this.generation) {
      // Without its records, or beside others than it was made for, a summary would mislead.
      database.run('UPDATE positions SET bookmark = ? WHERE host = ?', JSON.stringify(summary), this.#host);
    }
    for (const [name, value] of Object.entries(notes)) writeNote(database, this.#host, name, value);
    if (sdr) database.run('INSERT OR IGNORE INTO sdrs VALUES (?, ?)', sdr.hash, sdr.dump);
  }

  #blob(sql: string, key: string): Buffer | undefined {
    return this.#store.read((database) => database.row<[Buffer]>(sql, key)?.[0]);
  }
}

/** Removes the sensor repositories that no host's `sdr` note names any more. */
export function removeUnusedSdrs(database: Database): void {
  database.run(`DELETE FROM sdrs WHERE hash NOT IN (SELECT value ->> 'hash' FROM notes WHERE name = 'sdr')`);
}
