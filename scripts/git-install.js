// Makes `npm install --global GIT-URL` work. npm prepares a temporary clone with an inner install that inherits
// --global, and so replaces the package's folder, dependencies and all, with a link to that clone.
import { cpSync, existsSync, lstatSync, mkdirSync, readFileSync, rmSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const { npm_config_global, npm_config_location, npm_config_global_prefix, _PACOTE_NO_PREPARE_ } = process.env;

/** Where npm is installing this clone globally, if it is. */
function destination() {
  const isGlobal = npm_config_global === 'true' || npm_config_location === 'global';
  const isClone = /\/tmp\/git-clone[^/]*$/.test(process.cwd());
  return isGlobal && isClone ? join(npm_config_global_prefix, 'lib/node_modules/ipmievd') : undefined;
}

export function restoreGlobalFolder() {
  const folder = destination();
  if (!folder || !lstatSync(folder, { throwIfNoEntry: false })?.isSymbolicLink()) return;
  unlinkSync(folder);
  mkdirSync(folder);
}

/** Waits for the second of the two builds, when the inner install has ended. */
export function restoreGlobalDependencies() {
  const folder = destination();
  if (!folder || _PACOTE_NO_PREPARE_) return;
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  for (const [path, { dev }] of Object.entries(packages)) {
    if (dev || !existsSync(path)) continue;
    rmSync(join(folder, path), { recursive: true, force: true });
    cpSync(path, join(folder, path), { recursive: true });
  }
}
