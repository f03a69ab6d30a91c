import { existsSync, renameSync } from 'node:fs';
import { INSTANCE } from '../../store.js';
import { Database, type Value } from '../database.js';
import { STAMP } from '../notes.js';
import { sourceOf, TABLES, type Table } from '../schema.js';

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
const JSON_COLUMNS: Partial<Record<Table, number>> = { summaries: 2, notes: 2, journal: 2 };

/** A row can be readable and still be garbled. */
export function isGarbled(json: Value | undefined): boolean {
  try {
    JSON.parse(String(json));
    return false;
  } catch {
    return true;
  }
}

/** Leaves out garbled rows, and those that the target has already. */
export function insertRows(target: Database, table: Table, rows: readonly Value[][]): void {
  const column = JSON_COLUMNS[table];
  for (const row of rows.filter((each) => column === undefined || !isGarbled(each[column])))
    target.run(`INSERT OR IGNORE INTO ${table} VALUES (${row.map(() => '?').join()})`, ...row);
}

/** A table's rows from one end, up to the first that cannot be read. Returns whether that was all of them. */
function* readable(path: string, table: Table, order: 'ASC' | 'DESC'): Generator<Value[][], boolean> {
  const [beyond, start] = order === 'ASC' ? ['>', 0] : ['<', Number.MAX_SAFE_INTEGER];
  let source: Database | undefined;
  let at = start;
  try {
    for (const limit of [ROWS_AT_ONCE, 1]) {
      try {
        source ??= new Database(path, 'read');
        const version = source.version(path);
        if (version === 0) return true;
        const { from, columns } = sourceOf(table, version);
        const sql = `SELECT rowid, ${columns} FROM ${from} WHERE rowid ${beyond} ? ORDER BY rowid ${order} LIMIT ?`;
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
