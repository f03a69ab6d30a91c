// A small file beside the database. It outlives the database's loss, and shows up an older copy.
import { readFileSync } from 'node:fs';
import { rename, writeFile } from 'node:fs/promises';
import { FILE_MODE } from '../paths.js';

/** Up to when each host's records have been both read and delivered, in milliseconds since 1970. */
export interface Coverage {
  readonly since: number;
  /** The hosts for which it is earlier. */
  readonly behind: ReadonlyMap<string, number>;
}

export interface Witness extends Coverage {
  /** The database has a stamp that is at least this recent. */
  readonly serial: number;
}

/** Undefined if there is none, or none that can be believed. */
export function readWitness(path: string): Witness | undefined {
  try {
    const { serial, since, behind } = JSON.parse(readFileSync(path, 'utf8')) as Witness;
    const witness = { serial, since, behind: new Map(behind) };
    return [serial, since, ...witness.behind.values()].every(Number.isFinite) ? witness : undefined;
  } catch {
    return undefined;
  }
}

export async function writeWitness(path: string, witness: Witness): Promise<void> {
  const text = JSON.stringify({ ...witness, behind: [...witness.behind] });
  await writeFile(`${path}-draft`, text, { mode: FILE_MODE, flush: true });
  await rename(`${path}-draft`, path);
}
