import { readFileSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { absolutePath } from '../../config/values/paths.js';

const KEY = String.raw`(?:^|[{,])[ \t]*["']?statedir["']?[ \t]*:\s*`;
const VALUE = String.raw`"((?:[^"\\\n]|\\.)*)"|'((?:[^'\n]|'')*)'|([^\s#].*?)(?=[ \t]+#|[,}]|\s*$)`;

/** The `statedir` of a config file that may be neither valid nor YAML. Undefined if none can be made out. */
export function findStatedir(configFile: string): string | undefined {
  try {
    // A pipe has been read already.
    if (!statSync(configFile).isFile()) return undefined;
    const text = readFileSync(configFile, 'utf8').replace(/^[ \t]*#.*/gm, '');
    const [, double, single, plain] = new RegExp(`${KEY}(?:${VALUE})`, 'im').exec(text) ?? [];
    const value = double ? (JSON.parse(`"${double}"`) as string) : (single?.replaceAll("''", "'") ?? plain);
    return value ? absolutePath(value, dirname(configFile)) : undefined;
  } catch {
    // The caller has shown what is wrong with the file.
    return undefined;
  }
}
