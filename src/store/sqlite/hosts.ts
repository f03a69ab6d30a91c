// What is stored of each host. Its shape is the sources' business.
import type { Commit, StoredHost } from '../store.js';
import type { Database } from './database.js';
import { noteText, readNotes, writeNoteText } from './notes.js';

export function readHost(database: Database, host: string): StoredHost {
  const row = database.row<[string]>('SELECT summary FROM summaries WHERE host = ?', host);
  return { summary: row && ((JSON.parse(row[0]) as unknown) ?? undefined), notes: readNotes(database, host) };
}

export function readRecords(database: Database, host: string): Buffer | undefined {
  return database.row<[Buffer]>('SELECT bytes FROM records WHERE host = ?', host)?.[0];
}

export function readSdr(database: Database, hash: string): Buffer | undefined {
  return database.row<[Buffer]>('SELECT dump FROM sdrs WHERE hash = ?', hash)?.[0];
}

export function writePosition(database: Database, host: string, summary: string, records: Buffer): void {
  database.run('INSERT OR REPLACE INTO records VALUES (NULL, ?, ?)', host, records);
  const sql = `INSERT INTO summaries VALUES (?, last_insert_rowid(), ?)
    ON CONFLICT (host) DO UPDATE SET records = excluded.records, summary = excluded.summary`;
  database.run(sql, host, summary);
}

/** Takes the commit's JSON as it is now, and returns what writes it in a later transaction. */
export function hostWriter(commit: Commit): (database: Database, generation: number) => void {
  const { host, records, sdr } = commit;
  const summary = commit.summary ? JSON.stringify(commit.summary) : undefined;
  const notes = Object.entries(commit.notes ?? {}).map(([name, value]) => [name, noteText(value)] as const);
  return (database, generation) => {
    if (summary && records) writePosition(database, host, summary, records);
    // A host that has no records has no row to update.
    else if (summary && commit.generation === generation)
      database.run('UPDATE summaries SET summary = ? WHERE host = ?', summary, host);
    for (const [name, text] of notes) writeNoteText(database, host, name, text);
    if (sdr) database.run('INSERT OR IGNORE INTO sdrs VALUES (?, ?)', sdr.hash, sdr.dump);
  };
}

/** Where a summary or its records are lost, the other goes too. A crash in between leaves only records. */
export function removeHalfPositions(database: Database): void {
  database.run('DELETE FROM summaries WHERE (host, records) NOT IN (SELECT host, id FROM records)');
  database.run('DELETE FROM records WHERE host NOT IN (SELECT host FROM summaries)');
}

/** Removes the sensor repositories that no host's `sdr` note names any more. */
export function removeUnusedSdrs(database: Database): void {
  database.run(`DELETE FROM sdrs WHERE hash NOT IN (SELECT value ->> 'hash' FROM notes WHERE name = 'sdr')`);
}
