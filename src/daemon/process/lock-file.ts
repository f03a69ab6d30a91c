import {
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  openSync,
  readFileSync,
  rmSync,
  statSync,
  writeSync,
} from 'node:fs';
import { basename } from 'node:path';
import { systemCause } from '../../config/errors.js';
import { tryLock } from '../../os/lock.js';

/** Anything longer holds more than a process ID, and is not ours to overwrite. */
const MAX_BYTES = 256;

/** A crash can leave anything in a pidfile, so its name may vouch for it. A mistyped path must not cost a file. */
function isOurKind(path: string, text: string): boolean {
  return /^[\d\s\0]*$/.test(text) || /pid|\.lock$/i.test(basename(path));
}

/** A file with our process ID, locked for as long as we live. One that nobody has locked is stale. */
export class LockFile {
  /** When an earlier holder last wrote it. Undefined if there was none. */
  readonly lastTouched: number | undefined;
  readonly #path: string;
  readonly #fd: number;

  private constructor(path: string, fd: number, lastTouched: number | undefined) {
    this.#path = path;
    this.#fd = fd;
    this.lastTouched = lastTouched;
  }

  /** Returns the lock, or words for who holds it. */
  static take(path: string): LockFile | string {
    for (;;) {
      const fd = openSync(
        path,
        constants.O_RDWR | constants.O_CREAT | constants.O_NOFOLLOW | constants.O_NONBLOCK,
        0o644,
      );
      const stats = fstatSync(fd);
      const text = stats.isFile() && stats.size <= MAX_BYTES ? readFileSync(fd, 'latin1') : undefined;
      const fit = text !== undefined && isOurKind(path, text);
      const locked = fit && tryLock(fd);
      // The last holder may have removed the file between our opening and locking it.
      if (locked && statSync(path, { throwIfNoEntry: false })?.ino === stats.ino) {
        return new LockFile(path, fd, stats.size > 0 ? stats.mtimeMs : undefined);
      }
      closeSync(fd);
      if (!fit) throw new Error('it exists, and is some other kind of file');
      const pid = /^\d+/.exec(text)?.[0];
      if (!locked) return pid ? `process ${pid}` : 'another process';
    }
  }

  writePid(): void {
    ftruncateSync(this.#fd, writeSync(this.#fd, `${process.pid}\n`, 0));
  }

  /** Whether the path still leads to the file that we have locked. */
  get isInPlace(): boolean {
    return statSync(this.#path, { throwIfNoEntry: false })?.ino === fstatSync(this.#fd).ino;
  }

  remove(): void {
    if (this.isInPlace) rmSync(this.#path);
  }

  release(): void {
    closeSync(this.#fd);
  }
}

export function takePidfile(path: string): LockFile {
  let taken: LockFile | string;
  try {
    taken = LockFile.take(path);
    if (typeof taken !== 'string') taken.writePid();
  } catch (error) {
    throw new Error(`cannot write the pidfile ${path}: ${systemCause(error)}; choose another with pidfile=`);
  }
  if (typeof taken !== 'string') return taken;
  throw new Error(
    `already running: ${taken} holds the pidfile ${path}; stop it, or choose another with pidfile=`,
  );
}
