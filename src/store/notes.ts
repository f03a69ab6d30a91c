import type { Database } from './database.js';

/** In the place of a host's key, for the notes about the instance itself. */
export const INSTANCE = '';

export function readNote(database: Database, host: string, name: string): unknown {
  const row = database.row<[string]>('SELECT value FROM notes WHERE host = ? AND name = ?', host, name);
  return row && ((JSON.parse(row[0]) as unknown) ?? undefined);
}

export function writeNote(database: Database, host: string, name: string, value: unknown): void {
  const sql =
    'INSERT INTO notes VALUES (?, ?, ?) ON CONFLICT (host, name) DO UPDATE SET value = excluded.value';
  database.run(sql, host, name, JSON.stringify(value ?? null));
}

/** The instance's note that says which moment of its life the database is from. */
export const STAMP = 'stamp';

export interface Stamp {
  /** Grows with each stamp. */
  readonly serial: number;
  /** Only while a daemon has the database open: all that was logged before this time has been delivered. */
  readonly openSince?: number;
}

export function readStamp(database: Database): Stamp {
  return (readNote(database, INSTANCE, STAMP) as Stamp | undefined) ?? { serial: 0 };
}
