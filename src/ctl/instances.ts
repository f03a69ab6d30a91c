// What `status` and `history` share: which daemons and hosts are meant, and how times are shown.
import { systemCause } from '../config/errors.js';
import { Ranges } from '../config/ranges.js';
import { compileRules } from '../config/rules.js';
import type { Rule } from '../config/settings.js';
import type { Event } from '../decode/event.js';
import { instanceName, instancesIn } from '../store/files.js';
import type { Context } from './command.js';

const SYSTEM_STATEDIR = '/var/lib/ipmievd';

interface Scope {
  readonly statedir: string;
  /** Only the instance that runs on this file is meant. */
  readonly configFile?: string;
}

/** The instances that have state now. A folder that does not exist has none. */
export function listInstances({ statedir, configFile }: Scope): string[] {
  try {
    return instancesIn(statedir).filter((name) => !configFile || name === instanceName(configFile));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return [];
    const remedy = code === 'EACCES' ? "run this as the daemon's user or as root, or" : 'correct it, or';
    throw new Error(
      `cannot read the state folder ${statedir}: ${systemCause(error)}; ${remedy} name another with --statedir`,
    );
  }
}

export function noStateText({ statedir, configFile }: Scope): string {
  const which = configFile ? `no daemon with the config file ${configFile}` : 'no daemon';
  return `${which} has kept state in ${statedir}; start ipmievd, or name its folder with --statedir`;
}

/** A user with no state of their own means the machine's daemon, if that has ever run. */
export function ownOrSystem(own: Scope, systemStatedir: string): Scope {
  const system = { ...own, statedir: systemStatedir };
  return listInstances(own).length === 0 && listInstances(system).length > 0 ? system : own;
}

export async function scopeOf(context: Context): Promise<Scope> {
  const { path, given } = await context.statedir();
  const scope = { statedir: path, configFile: context.configFile };
  return given ? scope : ownOrSystem(scope, SYSTEM_STATEDIR);
}

/** The names that `-H` stands for. Unnamed hosts that share an address are named with their ports. */
export function hostPatterns({ hostName, flags: { port } }: Context): string[] | undefined {
  if (hostName === undefined) return undefined;
  const names = new Ranges().expand(hostName);
  return port === undefined ? names : names.flatMap((name) => [name, `${name}:${port}`]);
}

/** Matches as the config file's rules do. */
export function matcher(match: Rule['match']): (event: Pick<Event, 'host'> & Partial<Event>) => boolean {
  const judge = compileRules([{ match, drop: true }]);
  return ({ host, kind = 'status', severity = 'notice', fields = {} }) =>
    judge(host, { kind, severity, text: '', fields }) === 'drop';
}

/** `2026-03-04 05:06:07`, in this machine's zone unless `utc`. */
export function showTime(time: number, utc: boolean): string {
  const shift = utc ? 0 : new Date(time).getTimezoneOffset() * 60_000;
  return new Date(time - shift).toISOString().slice(0, 19).replace('T', ' ');
}
