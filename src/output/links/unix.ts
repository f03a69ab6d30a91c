import { statSync } from 'node:fs';
import { errorCode } from '../../os/libc.js';
import { peerState } from '../../os/poll.js';
import { queuedBytes } from '../../os/socket-queue.js';
import { queuedWeight, UnixSocket } from '../../os/unix-socket.js';
import type { Link, LinkListener, Transport } from './link.js';
import { Recheck } from './recheck.js';

const NEWLINE = Buffer.from('\n');

function connect(path: string): UnixSocket {
  try {
    return new UnixSocket(path, 'datagram');
  } catch (error) {
    if (errorCode(error) !== 'EPROTOTYPE') throw error;
    return new UnixSocket(path, 'stream');
  }
}

/** Differs for each socket that is bound to the path, even when an inode is used again. */
function identityOf(path: string): string {
  const { ino, mtimeNs } = statSync(path, { bigint: true });
  return `${ino} ${mtimeNs}`;
}

/** Confirms a message once the syslog daemon has read it: what is still queued when it exits is discarded. */
class UnixLink implements Link {
  readonly #path: string;
  readonly #identity: string;
  readonly #socket: UnixSocket;
  readonly #listener: LinkListener;
  readonly #recheck = new Recheck(() => this.#exchange());
  readonly #unsent: Buffer[] = [];
  /** The `queuedWeight` of each message that was sent and is not confirmed. */
  readonly #weights: number[] = [];
  #connected = false;

  constructor(path: string, listener: LinkListener) {
    this.#path = path;
    this.#listener = listener;
    this.#identity = identityOf(path);
    this.#socket = connect(path);
    this.#recheck.schedule(true);
  }

  write(messages: Buffer[]): void {
    const isStream = this.#socket.type === 'stream';
    for (const message of messages) this.#unsent.push(isStream ? Buffer.concat([message, NEWLINE]) : message);
    this.#recheck.schedule(true);
  }

  close(): void {
    this.#recheck.cancel();
    this.#socket.close();
  }

  #exchange(): void {
    if (!this.#connected) this.#listener.connected();
    this.#connected = true;
    try {
      const progress = this.#confirmRead() + this.#send();
      if (this.#unsent.length + this.#weights.length > 0) this.#recheck.schedule(progress > 0);
    } catch (error) {
      this.#listener.fail(error);
    }
  }

  #send(): number {
    const before = this.#weights.length;
    for (let message; (message = this.#unsent[0]);) {
      const length = this.#socket.send(message);
      if (length === 0) break;
      if (length < message.length) {
        this.#unsent[0] = message.subarray(length);
      } else {
        this.#unsent.shift();
        this.#weights.push(queuedWeight(this.#socket.type, length));
      }
    }
    return this.#weights.length - before;
  }

  #confirmRead(): number {
    if (this.#weights.length === 0) return 0;
    let queued = queuedBytes(this.#socket.fd);
    // A reader's exit empties the queue too, so the figure counts only if the reader outlived it.
    this.#checkReader();
    let read = this.#weights.length;
    while (queued > 0 && read > 0) queued -= this.#weights[--read]!;
    this.#weights.splice(0, read);
    this.#listener.confirm(read);
    return read;
  }

  #checkReader(): void {
    if (this.#socket.type === 'stream') {
      // A stream that is closed with data unread is reset.
      if (peerState(this.#socket.fd) === 'reset') throw new Error('the reader has gone');
      return;
    }
    this.#socket.connect();
    if (identityOf(this.#path) !== this.#identity) throw new Error('the socket was replaced');
  }
}

export function unixTransport(path: string): Transport {
  return { window: 100, open: (listener) => new UnixLink(path, listener) };
}
