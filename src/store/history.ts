// Reads a journal from outside its daemon, which may start, stop, trim or replace it at any moment.
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import type Libsql from 'libsql';
import type { Event } from '../decode/event.js';
import { FORMAT_VERSION } from './database.js';

/** Each batch is a transaction of its own, so that a slow reader never holds up the daemon's checkpoints. */
const ROWS_AT_ONCE = 500;

/** A place in a journal that can be found again in a database that has taken this one's place. */
export interface Mark {
  readonly seq: number;
  readonly received: number;
  readonly json: string;
}

/** `after` is left out; the other bounds are included. Times are milliseconds since 1970. */
export interface Span {
  readonly after: number;
  readonly upTo: number;
  readonly since: number;
  readonly until: number;
}

export function eventAt({ json, seq }: Mark): Event {
  try {
    const event = JSON.parse(json) as Event;
    if (typeof event.msg === 'string' && typeof event.severity === 'string' && event.fields) return event;
  } catch {
    // The parser's message would quote the bytes.
  }
  throw new Error(`entry ${seq} is damaged`);
}

export class History {
  readonly path: string;
  readonly #statements = new Map<string, Libsql.Statement>();
  #connection: Libsql.Database | undefined;
  #laidOut = false;
  #identity = '';

  constructor(path: string) {
    this.path = path;
  }

  newest(): Mark | undefined {
    return this.#select('ORDER BY seq DESC LIMIT 1')[0];
  }

  /** The `seq` after which come the entries that are newer than `mark`. */
  positionOf(mark: Mark | undefined): number {
    if (!mark) return 0;
    const [same] = this.#select('WHERE seq = ?', mark.seq);
    if (same?.json === mark.json) return mark.seq;
    // It was trimmed, or this is another database.
    return this.#select('WHERE received < ? ORDER BY seq DESC LIMIT 1', mark.received + 1)[0]?.seq ?? 0;
  }

  *entries({ after, upTo, since, until }: Span, order: 'ASC' | 'DESC'): Generator<Mark> {
    const clause = `WHERE seq > ? AND seq <= ? AND received BETWEEN ? AND ? ORDER BY seq ${order} LIMIT ${ROWS_AT_ONCE}`;
    while (after < upTo) {
      const batch = this.#select(clause, after, upTo, since, until);
      const last = batch.at(-1);
      if (!last) return;
      yield* batch;
      if (order === 'ASC') after = last.seq;
      else upTo = last.seq - 1;
    }
  }

  close(): void {
    this.#statements.clear();
    this.#connection?.close();
    this.#connection = undefined;
    this.#laidOut = false;
    this.#identity = '';
  }

  #select(clause: string, ...values: number[]): Mark[] {
    try {
      this.#refresh();
      if (!this.#laidOut) return [];
      const sql = `SELECT seq, received, event FROM journal ${clause}`;
      const rows = this.#rows<[number, number, string]>(sql, values);
      return rows.map(([seq, received, json]) => ({ seq, received, json }));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  #rows<Row>(sql: string, values: number[] = []): Row[] {
    const statement = this.#statements.get(sql) ?? this.#connection!.prepare(sql).raw();
    this.#statements.set(sql, statement);
    return statement.all(values) as Row[];
  }

  /** Connects to whichever file has the path now. */
  #refresh(): void {
    const file = statSync(this.path, { throwIfNoEntry: false });
    if (!file) return this.close();
    const wal = statSync(`${this.path}-wal`, { throwIfNoEntry: false });
    // With no WAL to read, SQLite would make one: it may not in another's folder, and should not in any.
    const atRest = !wal || (wal.size === 0 && !existsSync(`${this.path}-shm`));
    const identity = atRest ? `${file.ino} ${file.mtimeMs} ${file.size}` : `${file.ino} ${wal.ino}`;
    if (identity !== this.#identity) {
      this.close();
      accessSync(this.path, constants.R_OK);
      const Connection = createRequire(import.meta.url)('libsql') as typeof Libsql;
      const escaped = this.path.replace(/[%?#]/g, encodeURIComponent);
      this.#connection = new Connection(`file:${escaped}?mode=ro&immutable=${Number(atRest)}`);
      this.#connection.exec('PRAGMA busy_timeout = 2000');
      this.#identity = identity;
    }
    // A later release may convert the file while we follow it.
    const version = this.#rows<[number]>('PRAGMA user_version')[0]?.[0] ?? 0;
    if (version > FORMAT_VERSION) {
      throw new Error(
        `it has format version ${version}, from a newer ipmievd (this one reads up to ${FORMAT_VERSION}): upgrade`,
      );
    }
    this.#laidOut = version > 0;
    if (!this.#laidOut && this.#rows('SELECT 1 FROM sqlite_schema LIMIT 1').length > 0)
      throw new Error('it has no format version');
  }
}
