import { koffi, libc } from './libc.js';

const POLLOUT = 0x4;
const POLLERR = 0x8;
const POLLHUP = 0x10;
const POLLRDHUP = 0x2000;

/** A `struct pollfd`. */
const entry = new Int32Array(2);
const masks = new Int16Array(entry.buffer, 4);

function pollNow(fd: number, events: number): number {
  entry[0] = fd;
  masks[0] = events;
  libc('poll', entry, 1, 0);
  return masks[1]!;
}

/** Whether a small write would return at once, be it with an error. */
export function isWritable(fd: number): boolean {
  return pollNow(fd, POLLOUT) !== 0;
}

/** What the kernel knows of a stream's other end, even before the event loop has heard. */
export function peerState(fd: number): 'open' | 'closed' | 'reset' {
  const events = pollNow(fd, POLLRDHUP);
  if (events & POLLERR) return 'reset';
  return events & (POLLHUP | POLLRDHUP) ? 'closed' : 'open';
}

export interface Watcher {
  /** Whether the watcher keeps the process alive, as it does at first. */
  ref(): void;
  unref(): void;
  /** Must come before the descriptor is closed. */
  close(): void;
}

/** Calls `listener` from the event loop for as long as `fd` is readable, or once if it fails. */
export function watchReadable(fd: number, listener: (failed: boolean) => void): Watcher {
  // koffi passes libuv's status first, whatever its typings say.
  return koffi().node.poll(fd, { readable: true }, (status: unknown) => listener(status !== 0));
}
