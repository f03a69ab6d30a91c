import { existsSync } from 'node:fs';
import { Database, type Value } from '../database.js';
import { writePosition } from '../hosts.js';
import { sourceOf, type Table } from '../schema.js';
import { insertRows, isGarbled } from './salvage.js';
import type { StateFile } from '../state-file.js';

/** What another instance knows of a host. */
interface Dossier {
  readonly position: [summary: string, records: Buffer] | undefined;
  readonly notes: Value[][];
}

const hostsIn = (database: Database, table: string): string[] =>
  database.rows<[string]>(`SELECT DISTINCT host FROM ${table}`).flat();

function consult(
  source: Database,
  path: string,
  wanted: ReadonlySet<string>,
  found: Map<string, Dossier>,
): void {
  const version = source.version(path);
  if (version === 0) return;
  const rowsOf = (table: Table): string => {
    const { columns, from } = sourceOf(table, version);
    return `(SELECT ${columns} FROM ${from})`;
  };
  const positionSql = `SELECT summary, bytes FROM ${rowsOf('summaries')} AS s
      JOIN ${rowsOf('records')} AS r ON r.id = s.records AND r.host = s.host WHERE s.host = ?`;
  for (const host of new Set([...hostsIn(source, rowsOf('summaries')), ...hostsIn(source, 'notes')])) {
    if (!wanted.has(host) || found.get(host)?.position) continue;
    const position = source.row<[string, Buffer]>(positionSql, host);
    const notes = source.rows<Value[]>('SELECT * FROM notes WHERE host = ?', host);
    found.set(host, { position: position && !isGarbled(position[0]) ? position : undefined, notes });
  }
}

/**
 * Takes over what other instances knew of hosts that have no position here. Throws StateError if that cannot be
 * stored, since such a host would pass for new.
 */
export function adopt(
  file: StateFile,
  hosts: readonly string[],
  otherDatabases: () => string[],
  unreadable: (path: string, error: unknown) => void,
): void {
  const placed = new Set(file.read((database) => hostsIn(database, 'summaries')));
  const wanted = new Set(hosts.filter((host) => !placed.has(host)));
  const found = new Map<string, Dossier>();
  for (const path of wanted.size > 0 ? otherDatabases().filter(existsSync) : []) {
    let source: Database | undefined;
    try {
      const opened = (source = new Database(path, 'read'));
      // One snapshot, since its daemon may be writing to it, or migrating it.
      opened.transaction(() => consult(opened, path, wanted, found), 'DEFERRED');
    } catch (error) {
      unreadable(path, error);
    } finally {
      source?.close();
    }
  }
  const noted = new Set(file.read((database) => (found.size > 0 ? hostsIn(database, 'notes') : [])));
  const news = [...found].filter(([host, { position }]) => position || !noted.has(host));
  if (news.length === 0) return;
  file.write((database) => {
    for (const [host, { position, notes }] of news) {
      if (position) writePosition(database, host, ...position);
      insertRows(database, 'notes', notes);
    }
  });
}
