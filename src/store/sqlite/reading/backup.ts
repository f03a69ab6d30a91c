import { closeSync, existsSync, lstatSync, openSync, readSync } from 'node:fs';
import { copyDatabase } from '../recovery/copy.js';
import { Database } from '../database.js';
import { INSTANCE } from '../../store.js';
import { readStamp, STAMP, writeNote } from '../notes.js';
import type { Reader } from './reader.js';

const SQLITE_HEADER = 'SQLite format 3\0';

function headerOf(path: string): string {
  const [fd, header] = [openSync(path, 'r'), Buffer.alloc(SQLITE_HEADER.length)];
  try {
    return header.toString('latin1', 0, readSync(fd, header));
  } finally {
    closeSync(fd);
  }
}

/** A mistyped path must not cost a file. */
function checkReplaceable(path: string): void {
  const companion = [`${path}-wal`, `${path.replace(/\.db$/, '')}.witness`].find(existsSync);
  if (companion) throw new Error(`it may be a daemon's own database, as ${companion} exists`);
  const file = lstatSync(path, { throwIfNoEntry: false });
  if (file && !(file.isFile() && ['', SQLITE_HEADER].includes(headerOf(path))))
    throw new Error('it exists, and is not a backup');
}

/** Checks the copy, and marks it as one that needs no WAL. */
function seal(draft: string): void {
  const copy = new Database(draft, 'write');
  try {
    copy.check();
    writeNote(copy, INSTANCE, STAMP, { serial: readStamp(copy).serial });
  } finally {
    copy.close();
  }
}

/** Copies an instance's state to one file, whether or not its daemon runs. */
export function backUp(reader: Reader, path: string): void {
  checkReplaceable(path);
  if (!reader.refresh()) throw new Error('the database is missing or empty');
  copyDatabase(reader, path, (draft) => {
    // A file at rest is read without locks.
    if (!reader.isCurrent) throw new Error('the database changed hands meanwhile; try again');
    seal(draft);
  });
}
