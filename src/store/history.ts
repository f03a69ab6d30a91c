// Reads a journal from outside its daemon, which may start, stop, trim or replace it at any moment.
import type { Event } from '../decode/event.js';
import { Reader } from './reader.js';

/** Each batch is a transaction of its own, so that a slow reader never holds up the daemon's checkpoints. */
const ROWS_AT_ONCE = 500;

/** A place in a journal that can be found again in a database that has taken this one's place. */
export interface Mark {
  readonly seq: number;
  readonly received: number;
  readonly json: string;
  readonly inode: number | undefined;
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
  readonly #reader: Reader;

  constructor(path: string) {
    this.path = path;
    this.#reader = new Reader(path);
  }

  newest(): Mark | undefined {
    return this.#select('ORDER BY seq DESC LIMIT 1')[0];
  }

  /** The `seq` after which come the entries that are newer than `mark`. */
  positionOf(mark: Mark | undefined): number {
    if (!mark) return 0;
    const [next] = this.#select('WHERE seq >= ? ORDER BY seq LIMIT 1', mark.seq);
    const trimmed = next && next.inode === mark.inode && next.seq > mark.seq;
    if (next?.json === mark.json || trimmed) return mark.seq;
    // This may be another database, and only the time is left to go by.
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
    this.#reader.close();
  }

  #select(clause: string, ...values: number[]): Mark[] {
    try {
      if (!this.#reader.refresh()) return [];
      const sql = `SELECT seq, received, event FROM journal ${clause}`;
      const rows = this.#reader.rows<[number, number, string]>(sql, ...values);
      return rows.map(([seq, received, json]) => ({ seq, received, json, inode: this.#reader.inode }));
    } catch (error) {
      this.close();
      throw error;
    }
  }
}
