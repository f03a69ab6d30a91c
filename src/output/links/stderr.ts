import { constants, fstatSync, openSync, writeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { errorCode } from '../../os/libc.js';
import { isWritable } from '../../os/poll.js';
import type { Link, LinkListener, Transport } from './link.js';
import { Recheck } from './recheck.js';

const STDERR = 2;
/** A writable pipe takes this much at once, whole and without blocking. */
const PIPE_BUF = 4096;
const NEWLINE = Buffer.from('\n');

/** Whether the last write ended within a line, as on a disk that filled up. */
let isMidLine = false;

/** A stopped terminal can block any write, so it gets a non-blocking descriptor that the shell does not share. */
function openStderr(): number {
  if (!isatty(STDERR)) return STDERR;
  try {
    return openSync(
      `/proc/self/fd/${STDERR}`,
      constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY,
    );
  } catch {
    return STDERR;
  }
}

/** Writes to the descriptor itself: `process.stderr` would queue without limit, or block. */
class StderrLink implements Link {
  readonly #fd: number;
  readonly #listener: LinkListener;
  readonly #recheck = new Recheck(() => this.#flush());
  readonly #lines: Buffer[] = [];
  #failure: unknown;
  /** An earlier link's torn line is ended, so that it does not spoil our first. */
  #prefix = Buffer.from(isMidLine ? '\n' : '');

  constructor(fd: number, listener: LinkListener) {
    this.#fd = fd;
    this.#listener = listener;
  }

  write(messages: Buffer[]): void {
    for (const message of messages) {
      this.#lines.push(Buffer.concat([this.#prefix, message, NEWLINE]));
      this.#prefix = this.#prefix.subarray(1);
    }
    if (!this.#failure) this.#flush();
  }

  close(): void {
    this.#recheck.cancel();
  }

  #flush(): void {
    if (this.#failure) return this.#listener.fail(this.#failure);
    let progressed = false;
    try {
      while (this.#lines.length > 0 && isWritable(this.#fd)) {
        this.#consume(writeSync(this.#fd, this.#nextChunk()));
        progressed = true;
      }
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') this.#failure = error;
    }
    if (this.#lines.length > 0) this.#recheck.schedule(progressed);
  }

  /** Whole lines where possible, so that a crash or another writer cannot tear one. */
  #nextChunk(): Buffer {
    let count = 0;
    let length = 0;
    for (const line of this.#lines) {
      if (length + line.length > PIPE_BUF) break;
      length += line.length;
      count++;
    }
    return count > 0
      ? Buffer.concat(this.#lines.slice(0, count), length)
      : this.#lines[0]!.subarray(0, PIPE_BUF);
  }

  #consume(written: number): void {
    let count = 0;
    while (written > 0 && written >= this.#lines[count]!.length) written -= this.#lines[count++]!.length;
    this.#lines.splice(0, count);
    isMidLine = written > 0;
    if (isMidLine) this.#lines[0] = this.#lines[0]!.subarray(written);
    this.#listener.confirm(count);
  }
}

export function stderrTransport(): Transport {
  const fd = openStderr();
  return { window: 100, open: (listener) => new StderrLink(fd, listener) };
}

/** Whether systemd has connected stderr to its journal, which reads a level from the start of each line. */
export function stderrIsJournal(): boolean {
  const { dev, ino } = fstatSync(STDERR, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}
