import { closeSync, openSync } from 'node:fs';
import { libc } from './libc.js';

/** Points descriptors at /dev/null, which lets go of the terminal or pipes that they held. */
export function redirectToNull(fds: number[]): void {
  const nothing = openSync('/dev/null', 'r+');
  try {
    for (const fd of fds) libc('dup2', nothing, fd);
  } finally {
    if (!fds.includes(nothing)) closeSync(nothing);
  }
}
