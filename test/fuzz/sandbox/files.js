// Outside the scratch folder, which is the working directory, no file exists and there is no terminal.
import fs from 'node:fs';
import { constants } from 'node:os';
import { resolve } from 'node:path';
import tty from 'node:tty';

const scratch = process.cwd();
const { writeFileSync } = fs;

/** A URL names one of the product's own files: no input becomes one. Descriptor 0 is standard input. */
function isAllowed(file) {
  if (typeof file === 'number') return file !== 0;
  return file instanceof URL || `${resolve(String(file))}/`.startsWith(`${scratch}/`);
}

function absent(file) {
  const error = new Error(`ENOENT: no such file or directory, '${file}'`);
  return Object.assign(error, { code: 'ENOENT', errno: -constants.errno.ENOENT });
}

function fenced(owner, refuse) {
  const functions = Object.entries(owner).filter(([name, member]) => /^[a-z]/.test(name) && member?.call);
  return Object.fromEntries(
    functions.map(([name, real]) => [
      name,
      (file, ...rest) => (isAllowed(file) ? real(file, ...rest) : refuse(file, name, rest[0])),
    ]),
  );
}

export const fileStandIns = [
  [
    fs,
    fenced(fs, (file, name, options) => {
      if (name === 'existsSync') return false;
      if (options?.throwIfNoEntry === false) return undefined;
      throw absent(file);
    }),
  ],
  [fs.promises, fenced(fs.promises, (file) => Promise.reject(absent(file)))],
  [tty, { isatty: () => false }],
];

/** Writes a file in the scratch folder, and returns its name. */
export function scratchFile(name, content) {
  writeFileSync(resolve(scratch, name), content, { mode: 0o600 });
  return name;
}
