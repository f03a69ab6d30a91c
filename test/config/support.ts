import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigError, loadSettings, readCommandLine } from '../../src/config/index.js';
import { scratchDir } from '../support/scratch.js';

type Environment = Record<string, string>;

/** Writes a file that only its owner can read. */
export function file(content: string | Uint8Array, name = 'file', dir = scratchDir()) {
  const path = join(dir, name);
  writeFileSync(path, content, { mode: 0o600 });
  return path;
}

/** The source goes through JSON, as it does on its way to the daemon. A string is split at spaces. */
export async function sourceOf(args: string | string[], env: Environment = {}) {
  const invocation = await readCommandLine(typeof args === 'string' ? args.split(' ') : args, env);
  if (invocation.action === 'print') throw new Error(`printed ${invocation.text}`);
  return JSON.parse(JSON.stringify(invocation.source)) as typeof invocation.source;
}

export const settingsOf = async (args: string | string[], env: Environment = {}) =>
  loadSettings(await sourceOf(args, env), env);

export const hostOf = async (args: string | string[], env?: Environment) =>
  (await settingsOf(args, env)).hosts[0]!;

export const configOf = (yaml: string | Uint8Array, args: string[] = [], env?: Environment) =>
  settingsOf(['--config', file(yaml, 'c.yaml'), ...args], env);

/** The problems of a load that must fail, with scratch folders left out of paths. */
export async function problemsOf(loading: Promise<unknown>) {
  const error = await loading.then(
    () => new Error('it was accepted'),
    (thrown: unknown) => thrown,
  );
  if (!(error instanceof ConfigError)) throw error;
  return error.problems.map((line) => line.replace(/\/\S*ipmievd-\w+\//g, ''));
}
