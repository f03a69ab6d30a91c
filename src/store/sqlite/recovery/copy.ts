import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { FILE_MODE, syncPath } from '../paths.js';

export interface CopySource {
  run(sql: string, path: string): void;
}

/**
 * Writes a database, with what its WAL holds, as one file. `path` gets all of it or stays as it was.
 * `finish` is called with the draft before that takes the name.
 */
export function copyDatabase(source: CopySource, path: string, finish: (draft: string) => void): void {
  const draft = `${path}-draft-${process.pid}`;
  rmSync(draft, { force: true });
  try {
    writeFileSync(draft, '', { mode: FILE_MODE, flag: 'wx' });
    source.run('VACUUM INTO ?', draft);
    finish(draft);
    syncPath(draft);
    renameSync(draft, path);
    syncPath(dirname(path));
  } finally {
    rmSync(draft, { force: true });
  }
}
