// The tables, and the way to them from each earlier format version.
import { StateError } from '../store.js';
import { FORMAT_VERSION, type Database } from './database.js';

// A summary changes with each event and the records seldom, so they are kept apart. Records get a new id each time
// that they are written, and the summary names it: damage cannot then pair a summary with records of another time.
const POSITION_TABLES = `
  CREATE TABLE records (id INTEGER PRIMARY KEY, host TEXT NOT NULL UNIQUE, bytes BLOB NOT NULL);
  CREATE TABLE summaries (host TEXT PRIMARY KEY, records INTEGER NOT NULL, summary TEXT NOT NULL);`;

const SCHEMA = `
  CREATE TABLE journal (seq INTEGER PRIMARY KEY, received INTEGER NOT NULL, event TEXT NOT NULL);
  CREATE TABLE outputs (name TEXT PRIMARY KEY, position INTEGER NOT NULL, dropped INTEGER NOT NULL);
  ${POSITION_TABLES}
  CREATE TABLE notes (host TEXT NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (host, name));
  CREATE TABLE sdrs (hash TEXT PRIMARY KEY, dump BLOB NOT NULL);
  PRAGMA user_version = ${FORMAT_VERSION};`;

export const TABLES = ['records', 'summaries', 'notes', 'sdrs', 'outputs', 'journal'] as const;
export type Table = (typeof TABLES)[number];

const VERSION_1_COLUMNS: Partial<Record<Table, string>> = {
  records: 'rowid AS id, host, ledger AS bytes',
  summaries: 'host, rowid AS records, bookmark AS summary',
};

/** Where a database of that version has a table's rows, and the columns that give them in today's form. */
export function sourceOf(table: Table, version: number): { from: string; columns: string } {
  const columns = version === 1 ? VERSION_1_COLUMNS[table] : undefined;
  return columns ? { from: 'positions', columns } : { from: table, columns: '*' };
}

function migrateFromVersion1(database: Database): void {
  database.exec(POSITION_TABLES);
  // A host at a time, so that each takes the pages that the last one left, and the file hardly grows.
  for (const [rowid] of database.rows<[number]>('SELECT rowid FROM positions')) {
    for (const [table, columns] of Object.entries(VERSION_1_COLUMNS))
      database.run(`INSERT INTO ${table} SELECT ${columns} FROM positions WHERE rowid = ?`, rowid);
    database.run('DELETE FROM positions WHERE rowid = ?', rowid);
  }
  database.exec('DROP TABLE positions; PRAGMA user_version = 2');
}

/** Checks the file, lays out an empty one, and migrates an older one. */
export function prepareForWriting(database: Database, path: string): void {
  const version = database.version(path);
  // A new file gets its tables before it has a WAL, so one with pages and no version has lost something.
  if (version === 0 && database.row<[number]>('PRAGMA page_count')?.[0])
    throw new StateError('damaged', 'it has no format version: was it copied without its -wal file?');
  if (version === 0) database.transaction(() => database.exec(SCHEMA));
  const tables = database.rows<[string]>('SELECT name FROM sqlite_schema').flat();
  const absent = TABLES.map((table) => sourceOf(table, version).from).find((name) => !tables.includes(name));
  if (absent) throw new StateError('damaged', `the table "${absent}" is missing`);
  database.check();

  // Commits do not wait for the disk: the journal syncs the WAL off the event loop before any output reads.
  database.exec(
    'PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 4194304',
  );
  // The first read makes the WAL and its index.
  if (database.version(path) !== 1) return;
  try {
    database.transaction(() => migrateFromVersion1(database));
  } finally {
    // Gives back the room that the WAL took, above all if that filled the disk.
    database.checkpoint();
  }
}
