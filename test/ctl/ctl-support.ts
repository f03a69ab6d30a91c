import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startTestBmc, type BmcOptions } from '../support/bmc.js';
import { runCtl } from '../support/process.js';
import { scratchDir } from '../support/scratch.js';

export function fileWith(content: string | Uint8Array) {
  const path = join(scratchDir(), 'file');
  writeFileSync(path, content);
  return path;
}

export function jsonLines(text: string) {
  return text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line) as Record<string, unknown>);
}

/** A simulated BMC, and ways to run a command or a file of commands against it. */
export async function startWithCtl(options?: BmcOptions) {
  const bmc = await startTestBmc(options);
  const ctl = (...words: string[]) =>
    runCtl([...bmc.flags, ...words], { env: { ...process.env, TZ: 'UTC' } });
  const script = (lines: string[], ...flags: string[]) => ctl(...flags, 'exec', fileWith(lines.join('\n')));
  return { bmc, ctl, script };
}
