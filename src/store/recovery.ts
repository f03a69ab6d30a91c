import { existsSync, renameSync } from 'node:fs';
import { Database, TABLES, type Value } from './database.js';

const ROWS_AT_ONCE = 256;

/** Moves a database and its WAL out of the way, and returns the new path. Nothing is deleted. */
export function setAside(path: string): string {
  const stamp = new Date().toISOString().replace(/[-:]/g, '');
  const aside = `${path}.damaged-${stamp}`;
  for (const suffix of ['-wal', '-shm', '']) {
    if (existsSync(path + suffix)) renameSync(path + suffix, aside + suffix);
  }
  return aside;
}

/** Calls `use` with another database, and ignores whatever goes wrong with that one. */
function consult(path: string, use: (source: Database) => void): void {
  let source: Database | undefined;
  try {
    source = new Database(path, 'read');
    if (source.version(path) > 0) use(source);
  } catch {
    // What was copied before the fault stays.
  } finally {
    source?.close();
  }
}

function insert(target: Database, table: string, rows: readonly Value[][]): void {
  for (const row of rows) {
    // A row can be readable and still be garbled.
    for (const value of row) if (typeof value === 'string' && value.startsWith('{')) JSON.parse(value);
    target.run(`INSERT OR IGNORE INTO ${table} VALUES (${row.map(() => '?').join()})`, ...row);
  }
}

/** Copies each table of a damaged database, as far as it can be read. */
export function salvage(path: string, target: Database): void {
  for (const table of TABLES) {
    consult(path, (source) => {
      for (let after = 0; ;) {
        const sql = `SELECT rowid, * FROM ${table} WHERE rowid > ? ORDER BY rowid LIMIT ${ROWS_AT_ONCE}`;
        const rows = source.rows<[number, ...Value[]]>(sql, after);
        const last = rows.at(-1);
        if (!last) return;
        target.transaction(() =>
          insert(
            target,
            table,
            rows.map((row) => row.slice(1)),
          ),
        );
        [after] = last;
      }
    });
  }
}

/** Copies the positions of `hosts` from another instance's database, and removes those found from the set. */
export function adopt(path: string, target: Database, hosts: Set<string>): void {
  consult(path, (source) => {
    const found = source
      .rows<[string]>('SELECT host FROM positions')
      .flat()
      .filter((host) => hosts.has(host));
    for (const host of found) {
      target.transaction(() => {
        for (const table of ['positions', 'notes']) {
          insert(target, table, source.rows<Value[]>(`SELECT * FROM ${table} WHERE host = ?`, host));
        }
      });
      hosts.delete(host);
    }
  });
}
