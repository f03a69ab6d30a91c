// The files of a state folder. Each instance has its own, so that instances can share the folder.
import { createHash } from 'node:crypto';
import { closeSync, fsyncSync, openSync, readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';

export const FILE_MODE = 0o640;

export interface InstanceFiles {
  readonly database: string;
  readonly lock: string;
  /** What is needed to notice that the database was lost, and to make up for it. */
  readonly witness: string;
  /** Where the running daemon answers `ipmievctl status`. Only a clean end removes it. */
  readonly socket: string;
}

/** An instance is known by its config file, or else by its one target. */
export function instanceName(configFileOrTarget: string): string {
  const readable = basename(configFileOrTarget)
    .replace(/[^\w.-]+/g, '_')
    .replace(/^[._-]+/, '');
  return `${readable.slice(0, 48)}-${createHash('sha256').update(configFileOrTarget).digest('hex').slice(0, 8)}`;
}

export function filesOf(statedir: string, instance: string): InstanceFiles {
  const stem = join(statedir, instance);
  return { database: `${stem}.db`, lock: `${stem}.lock`, witness: `${stem}.witness`, socket: `${stem}.sock` };
}

/** The instances that have kept state in the folder, or are about to. */
export function instancesIn(statedir: string): string[] {
  const names = readdirSync(statedir).flatMap((name) => /^.*-[0-9a-f]{8}(?=\.(?:db|sock)$)/.exec(name) ?? []);
  return [...new Set(names)].sort();
}

/** Tells one file from another that has taken its name. Undefined if there is none. */
export function inodeOf(path: string): bigint | undefined {
  return statSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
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
