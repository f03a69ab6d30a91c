import { libc } from './libc.js';

const SIOCOUTQ = 0x5411;
const SIOCOUTQNSD = 0x894b;
const answer = new Int32Array(1);

function ask(fd: number, request: number): number {
  try {
    libc('ioctl', fd, request, answer);
    return answer[0]!;
  } catch {
    // Some sandboxes lack these requests. There, what the kernel took is all that can be known.
    return 0;
  }
}

/** What a TCP peer has not acknowledged, or what the reader of a unix socket has not read. */
export function queuedBytes(fd: number): number {
  return ask(fd, SIOCOUTQ);
}

/** The part of `queuedBytes` that TCP has not even sent, as when the peer has no room. */
export function unsentBytes(fd: number): number {
  return ask(fd, SIOCOUTQNSD);
}
