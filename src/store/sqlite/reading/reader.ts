import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { Database, type Value } from '../database.js';

interface Sighting {
  readonly inode: number;
  /** With no WAL to read, SQLite would make one: it may not in another's folder, and should not in any. */
  readonly atRest: boolean;
  /** Changes when a connection to it is no longer good. */
  readonly identity: string;
}

function look(path: string): Sighting | undefined {
  const file = statSync(path, { throwIfNoEntry: false });
  if (!file) return undefined;
  const wal = statSync(`${path}-wal`, { throwIfNoEntry: false });
  const atRest = !wal || (wal.size === 0 && !existsSync(`${path}-shm`));
  const identity = atRest ? `${file.ino} ${file.mtimeMs} ${file.size}` : `${file.ino} ${wal.ino}`;
  return { inode: file.ino, atRest, identity };
}

/** Reads a database from outside its daemon, which may start, stop or replace it at any moment. */
export class Reader {
  readonly path: string;
  #open: (Sighting & { readonly database: Database }) | undefined;

  constructor(path: string) {
    this.path = path;
  }

  get inode(): number | undefined {
    return this.#open?.inode;
  }

  get isCurrent(): boolean {
    return look(this.path)?.identity === this.#open?.identity;
  }

  /** Connects to whichever file has the path now. False if there is none, or it has no tables yet. */
  refresh(): boolean {
    const file = look(this.path);
    if (file?.identity !== this.#open?.identity) this.close();
    if (!file) return false;
    if (!this.#open) {
      accessSync(this.path, constants.R_OK);
      this.#open = { ...file, database: new Database(this.path, file.atRest ? 'immutable' : 'read') };
    }
    // A later release may convert the file while we follow it.
    if (this.#open.database.version('it') > 0) return true;
    if (this.rows('SELECT 1 FROM sqlite_schema LIMIT 1').length > 0)
      throw new Error('it has no format version');
    return false;
  }

  rows<Row extends unknown[]>(sql: string, ...values: Value[]): Row[] {
    return this.#open!.database.rows(sql, ...values);
  }

  run(sql: string, ...values: Value[]): void {
    this.#open!.database.run(sql, ...values);
  }

  close(): void {
    this.#open?.database.close();
    this.#open = undefined;
  }
}
