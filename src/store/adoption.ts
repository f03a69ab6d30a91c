import { existsSync } from 'node:fs';
import { Database, type Value } from './database.js';
import { insertRows } from './recovery.js';
import type { Store } from './store.js';

/** What another instance knows of a host. */
interface Dossier {
  readonly positions: Value[][];
  readonly notes: Value[][];
}

const hostsIn = (database: Database, table: string): string[] =>
  database.rows<[string]>(`SELECT DISTINCT host FROM ${table}`).flat();

function consult(path: string, wanted: ReadonlySet<string>, found: Map<string, Dossier>): void {
  const source = new Database(path, 'read');
  try {
    if (source.version(path) === 0) return;
    for (const host of new Set([...hostsIn(source, 'positions'), ...hostsIn(source, 'notes')])) {
      if (!wanted.has(host) || found.get(host)?.positions.length) continue;
      const rowsOf = (table: string): Value[][] => source.rows(`SELECT * FROM ${table} WHERE host = ?`, host);
      found.set(host, { positions: rowsOf('positions'), notes: rowsOf('notes') });
    }
  } finally {
    source.close();
  }
}

/**
 * Takes over what other instances knew of hosts that have no position here. Throws StateError if that cannot be
 * stored, since such a host would pass for new.
 */
export function adopt(
  store: Store,
  hosts: readonly string[],
  otherDatabases: () => string[],
  unreadable: (path: string, error: unknown) => void,
): void {
  const placed = new Set(store.read((database) => hostsIn(database, 'positions')));
  const wanted = new Set(hosts.filter((host) => !placed.has(host)));
  const found = new Map<string, Dossier>();
  for (const path of wanted.size > 0 ? otherDatabases().filter(existsSync) : []) {
    try {
      consult(path, wanted, found);
    } catch (error) {
      unreadable(path, error);
    }
  }
  const noted = new Set(store.read((database) => (found.size > 0 ? hostsIn(database, 'notes') : [])));
  const news = [...found].filter(([host, { positions }]) => positions.length > 0 || !noted.has(host));
  if (news.length === 0) return;
  store.write((database) => {
    for (const [, { positions, notes }] of news) {
      insertRows(database, 'positions', positions);
      insertRows(database, 'notes', notes);
    }
  });
}
