import { closeSync, fsyncSync, openSync } from 'node:fs';
import { join } from 'node:path';

export const FILE_MODE = 0o640;

export interface DatabaseFiles {
  readonly database: string;
  /** What is needed to notice that the database was lost, and to make up for it. */
  readonly witness: string;
}

export function databaseFilesOf(statedir: string, instance: string): DatabaseFiles {
  const stem = join(statedir, instance);
  return { database: `${stem}.db`, witness: `${stem}.witness` };
}

/** Never for a database that this process has open: closing any descriptor of it cancels SQLite's locks. */
export function syncPath(path: string): void {
  const fd = openSync(path, 'r');
  try {
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}
