import { openSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { isatty, ReadStream } from 'node:tty';
import { ConfigError } from '../errors.js';
import type { Report } from '../report.js';
import { readSecretFile } from '../hosts/secrets.js';

/** Asks on the terminal without echo. With no terminal it reads a line of input, as getpass(3) does. */
export async function promptSecret(prompt: string, report: Report): Promise<Buffer> {
  const terminal = openTerminal();
  if (terminal === undefined && !isatty(0)) return readSecretFile('/dev/stdin', report, { once: true });
  const input = terminal === undefined ? process.stdin : new ReadStream(terminal);
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  // Echo goes off here, before the prompt invites typing.
  const lines = createInterface({ input, output, terminal: true, historySize: 0 });
  writeSync(terminal ?? 2, prompt);
  try {
    return await new Promise((resolve, reject) => {
      lines.once('line', (line) => resolve(Buffer.from(line)));
      lines.once('close', () => resolve(Buffer.alloc(0)));
      lines.once('SIGINT', () => reject(new ConfigError('interrupted at the prompt')));
    });
  } finally {
    lines.close();
    writeSync(terminal ?? 2, '\n');
    if (terminal !== undefined) input.destroy();
  }
}

function openTerminal(): number | undefined {
  try {
    return openSync('/dev/tty', 'r+');
  } catch {
    return undefined;
  }
}
