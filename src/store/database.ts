import { createRequire } from 'node:module';
import type Libsql from 'libsql';

/** Stored as SQLite's `user_version`. A change to SCHEMA or to the JSON in it needs a new one and a migration. */
export const FORMAT_VERSION = 1;

const SCHEMA = `
  CREATE TABLE journal (seq INTEGER PRIMARY KEY, received INTEGER NOT NULL, event TEXT NOT NULL);
  CREATE TABLE outputs (name TEXT PRIMARY KEY, position INTEGER NOT NULL, dropped INTEGER NOT NULL);
  CREATE TABLE positions (host TEXT PRIMARY KEY, bookmark TEXT NOT NULL, ledger BLOB NOT NULL);
  CREATE TABLE notes (host TEXT NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (host, name));
  CREATE TABLE sdrs (hash TEXT PRIMARY KEY, dump BLOB NOT NULL);
  PRAGMA user_version = ${FORMAT_VERSION};`;

export const TABLES = ['positions', 'notes', 'sdrs', 'outputs', 'journal'] as const;

const MODES = { write: 'rwc', read: 'ro', immutable: 'ro&immutable=1' } as const;
const BUSY_MS = 1000;

export type Value = string | number | Buffer;

/** `damaged` and `full` can be got past; `newer` and `unusable` need the operator. */
export type StateProblem = 'damaged' | 'full' | 'newer' | 'unusable';

export class StateError extends Error {
  override readonly name = 'StateError';
  readonly problem: StateProblem;

  constructor(problem: StateProblem, message: string) {
    super(message);
    this.problem = problem;
  }
}

export function asStateError(error: unknown): StateError {
  if (error instanceof StateError) return error;
  const { code = '', message } = error as NodeJS.ErrnoException;
  if (/^SQLITE_(CORRUPT|NOTADB)/.test(code) || error instanceof SyntaxError)
    return new StateError('damaged', message);
  // A quota, or no room for the WAL's index, comes as an I/O error.
  return new StateError(/^(SQLITE_(FULL|IOERR)|ENOSPC|EDQUOT)/.test(code) ? 'full' : 'unusable', message);
}

/** A connection that prepares each statement once, and gives rows as arrays. */
export class Database {
  readonly #connection: Libsql.Database;
  readonly #statements = new Map<string, Libsql.Statement>();

  constructor(path: string, access: keyof typeof MODES) {
    const Connection = createRequire(import.meta.url)('libsql') as typeof Libsql;
    const escaped = path.replace(/[%?#]/g, encodeURIComponent);
    this.#connection = new Connection(`file:${escaped}?mode=${MODES[access]}`);
    this.exec(`PRAGMA busy_timeout = ${BUSY_MS}`);
  }

  /** 0 for a file that is not ours, or not yet. A later release's is refused. */
  version(path: string): number {
    const [version] = this.row<[number]>('PRAGMA user_version') ?? [0];
    if (version <= FORMAT_VERSION) return version;
    throw new StateError(
      'newer',
      `${path} has format version ${version}, from a newer ipmievd (this one reads up to ${FORMAT_VERSION}): upgrade, or use another statedir`,
    );
  }

  /** Checks the file, and lays out an empty one. */
  prepareForWriting(path: string): void {
    const version = this.version(path);
    // A new file gets its tables before it has a WAL, so one with pages and no version has lost something.
    if (version === 0 && this.row<[number]>('PRAGMA page_count')?.[0])
      throw new StateError('damaged', 'it has no format version: was it copied without its -wal file?');
    if (version === 0) this.transaction(() => this.exec(SCHEMA));
    const tables = this.rows<[string]>('SELECT name FROM sqlite_schema').flat();
    const absent = TABLES.find((table) => !tables.includes(table));
    if (absent) throw new StateError('damaged', `the table "${absent}" is missing`);
    this.check();

    // Commits do not wait for the disk: the journal syncs the WAL off the event loop before any output reads.
    this.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 4194304');
    // The first read makes the WAL and its index.
    this.version(path);
  }

  check(): void {
    const [verdict] = this.row<[string]>('PRAGMA quick_check(1)') ?? ['no verdict'];
    if (verdict !== 'ok') throw new StateError('damaged', verdict.replaceAll('\n', ' '));
  }

  /** Moves all of the WAL into the database, and syncs that. False if a reader was in the way. */
  checkpoint(): boolean {
    return this.row<[number]>('PRAGMA wal_checkpoint(TRUNCATE)')?.[0] === 0;
  }

  /** Has `work` fail at once where another process holds a lock. */
  withoutWaiting<T>(work: () => T): T {
    this.exec('PRAGMA busy_timeout = 0');
    try {
      return work();
    } finally {
      // `work` may have found damage, which closes the connection.
      if (this.#connection.open) this.exec(`PRAGMA busy_timeout = ${BUSY_MS}`);
    }
  }

  exec(sql: string): void {
    this.#connection.exec(sql);
  }

  run(sql: string, ...values: Value[]): void {
    this.#use(sql, false, (statement) => statement.run(values));
  }

  row<Row extends unknown[]>(sql: string, ...values: Value[]): Row | undefined {
    return this.#use(sql, true, (statement) => statement.get(values) as Row | undefined);
  }

  rows<Row extends unknown[]>(sql: string, ...values: Value[]): Row[] {
    return this.#use(sql, true, (statement) => statement.all(values) as Row[]);
  }

  transaction(work: () => void): void {
    this.exec('BEGIN IMMEDIATE');
    try {
      work();
      this.exec('COMMIT');
    } catch (error) {
      if (this.#connection.inTransaction) this.exec('ROLLBACK');
      throw error;
    }
  }

  close(): void {
    this.#statements.clear();
    this.#connection.close();
  }

  #use<T>(sql: string, returnsRows: boolean, use: (statement: Libsql.Statement) => T): T {
    let statement = this.#statements.get(sql);
    if (!statement) {
      statement = this.#connection.prepare(sql);
      if (returnsRows) statement.raw();
      this.#statements.set(sql, statement);
    }
    return use(statement);
  }
}
