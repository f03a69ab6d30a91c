import { existsSync, renameSync } from 'node:fs';
import { Database, TABLES, type Value } from './database.js';
import { INSTANCE, STAMP } from './notes.js';

const ROWS_AT_ONCE = 256;

/** Moves a database and its WAL out of the way, and returns the new path if there was one. Nothing is deleted. */
export function setAside(path: string): string | undefined {
  const stamp = new Date().toISOString().replace(/[-:]/g, '');
  const aside = `${path}.damaged-${stamp}`;
  for (const suffix of ['-wal', '-shm', '']) {
    if (existsSync(path + suffix)) renameSync(path + suffix, aside + suffix);
  }
  return existsSync(aside) ? aside : undefined;
}

/** Which column of a table holds JSON. */
const JSON_COLUMNS: Readonly<Record<string, number>> = { positions: 1, notes: 2, journal: 2 };

/** A row can be readable and still be garbled. */
function isGarbled(table: string, row: readonly Value[]): boolean {
  try {
    if (table in JSON_COLUMNS) JSON.parse(String(row[JSON_COLUMNS[table]!]));
    return false;
  } catch {
    return true;
  }
}

/** Leaves out garbled rows, and those that the target has already. */
export function insertRows(target: Database, table: string, rows: readonly Value[][]): void {
  for (const row of rows.filter((each) => !isGarbled(table, each)))
    target.run(`INSERT OR IGNORE INTO ${table} VALUES (${row.map(() => '?').join()})`, ...row);
}

/** A table's rows from one end, up to the first that cannot be read. Returns whether that was all of them. */
function* readable(path: string, table: string, order: 'ASC' | 'DESC'): Generator<Value[][], boolean> {
  const [beyond, start] = order === 'ASC' ? ['>', 0] : ['<', Number.MAX_SAFE_INTEGER];
  const sql = `SELECT rowid, * FROM ${table} WHERE rowid ${beyond} ? ORDER BY rowid ${order} LIMIT ?`;
  let source: Database | undefined;
  let at = start;
  try {
    for (const limit of [ROWS_AT_ONCE, 1]) {
      try {
        source ??= new Database(path, 'read');
        if (source.version(path) === 0) return true;
        for (let rows; (rows = source.rows<[number, ...Value[]]>(sql, at, limit)).length > 0;) {
          [at] = rows.at(-1)!;
          yield rows.map((row) => row.slice(1));
        }
        return true;
      } catch {
        // The damage is within this batch: smaller steps get closer to it.
      }
    }
    return false;
  } finally {
    source?.close();
  }
}

/** Copies what can be read of a damaged database, from both ends of each table. Throws only for the target. */
export function salvage(path: string, target: Database): void {
  for (const table of TABLES) {
    const batches = function* (): Generator<Value[][]> {
      if (!(yield* readable(path, table, 'ASC'))) yield* readable(path, table, 'DESC');
    };
    for (const batch of batches()) {
      // Without its stamp, a copy that a crash cuts short cannot pass for whole.
      const rows = batch.filter(([host, name]) => host !== INSTANCE || name !== STAMP);
      target.transaction(() => insertRows(target, table, rows));
    }
  }
}
