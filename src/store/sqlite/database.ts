import { createRequire } from 'node:module';
import type Libsql from 'libsql';
import { StateError } from '../store.js';

/** Stored as SQLite's `user_version`. A change to the schema or to the JSON in it needs a new one and a migration. */
export const FORMAT_VERSION = 2;

const MODES = { write: 'rwc', read: 'ro', immutable: 'ro&immutable=1' } as const;
const BUSY_MS = 1000;

export type Value = string | number | Buffer;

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

  transaction(work: () => void, locking: 'IMMEDIATE' | 'DEFERRED' = 'IMMEDIATE'): void {
    this.exec(`BEGIN ${locking}`);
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
