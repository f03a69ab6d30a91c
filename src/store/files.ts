// The files of a state folder. Each instance has its own, so that instances can share the folder.
import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';

export interface InstanceFiles {
  readonly database: string;
  readonly lock: string;
  /** Where the running daemon answers `ipmievctl status`. */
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
  return { database: `${stem}.db`, lock: `${stem}.lock`, socket: `${stem}.sock` };
}

/** The instances that have kept state in the folder. */
export function instancesIn(statedir: string): string[] {
  return readdirSync(statedir)
    .filter((name) => /-[0-9a-f]{8}\.db$/.test(name))
    .map((name) => name.slice(0, -'.db'.length))
    .sort();
}
