import { closeSync, openSync, readSync, statSync, type BigIntStats } from 'node:fs';
import { StateError } from '../../store.js';

// In the WAL's index: how many frames checkpoints have copied, and have set out to copy. Its header comes first.
const COPIED_AT = 96;
const ATTEMPTED_AT = 128;

interface Sight {
  /** Changes with each checkpoint, whichever process makes it. Absent during one. */
  readonly checkpoints: string | undefined;
  readonly file: BigIntStats | undefined;
}

/** Notices that a database was written over in place: only a checkpoint may change its file. */
export class OverwriteGuard {
  readonly #path: string;
  readonly #index: number;
  readonly #inode: bigint | undefined;
  #left: Sight;

  constructor(path: string) {
    this.#path = path;
    this.#index = openSync(`${path}-shm`, 'r');
    this.#left = this.#look();
    this.#inode = this.#left.file?.ino;
  }

  /** Comes before all use of the connection. Throws StateError if the file is not as the last use left it. */
  check(): void {
    if (this.#isOverwritten())
      throw new StateError('damaged', 'another program wrote to the file while it was in use');
  }

  /** For work that may write, and so make a checkpoint. */
  around<T>(work: () => T): T {
    this.check();
    try {
      return work();
    } finally {
      this.#left = this.#look();
    }
  }

  /** Only along with the connection, since this cancels SQLite's locks on the index. */
  close(): void {
    closeSync(this.#index);
  }

  #isOverwritten(): boolean {
    const { file: before, checkpoints } = this.#left;
    const now = this.#file();
    // A file that was removed or replaced is another matter: the connection still has the true one.
    if (!before || !now || before.ino !== this.#inode || now.ino !== this.#inode) return false;
    if (now.mtimeNs === before.mtimeNs && now.size === before.size) return false;
    return checkpoints !== undefined && checkpoints === this.#checkpoints();
  }

  #look(): Sight {
    return { checkpoints: this.#checkpoints(), file: this.#file() };
  }

  #checkpoints(): string | undefined {
    const index = Buffer.alloc(ATTEMPTED_AT + 4);
    readSync(this.#index, index, 0, index.length, 0);
    const isIdle = index.readUInt32LE(COPIED_AT) === index.readUInt32LE(ATTEMPTED_AT);
    return isIdle ? index.toString('latin1', 0, COPIED_AT + 4) : undefined;
  }

  #file(): BigIntStats | undefined {
    try {
      return statSync(this.#path, { bigint: true });
    } catch {
      // The store reports a file that is out of reach, and goes on with the open one.
      return undefined;
    }
  }
}
