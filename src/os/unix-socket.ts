import { errorCode, libc } from './libc.js';
import { queuedBytes } from './socket-queue.js';

const AF_UNIX = 1;
const TYPES = { stream: 1, datagram: 2 } as const;
const SOCK_NONBLOCK = 0x800;
const SOCK_CLOEXEC = 0x80000;
const MSG_NOSIGNAL = 0x4000;
const MAX_PATH_BYTES = 108;

export type UnixSocketType = keyof typeof TYPES;

function addressOf(path: string): Buffer {
  const name = Buffer.from(path);
  if (name.length > MAX_PATH_BYTES) {
    throw Object.assign(new Error(`a socket's path is limited to ${MAX_PATH_BYTES} bytes`), {
      code: 'ENAMETOOLONG',
    });
  }
  return Buffer.concat([Buffer.from(Uint16Array.of(AF_UNIX).buffer), name]);
}

/** A connected socket that never blocks. A path that begins with NUL is an abstract name. */
export class UnixSocket {
  readonly fd: number;
  readonly type: UnixSocketType;
  readonly #address: Buffer;

  /** Throws EPROTOTYPE if the socket at `path` is of the other type. */
  constructor(path: string, type: UnixSocketType) {
    this.type = type;
    this.#address = addressOf(path);
    this.fd = libc('socket', AF_UNIX, TYPES[type] | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    try {
      this.connect();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** A datagram socket may connect again, which throws if its reader has gone. */
  connect(): void {
    libc('connect', this.fd, this.#address, this.#address.length);
  }

  /** Returns how many bytes were taken: 0 when the reader's queue is full. */
  send(data: Buffer): number {
    try {
      return libc('send', this.fd, data, data.length, MSG_NOSIGNAL);
    } catch (error) {
      if (errorCode(error) === 'EAGAIN') return 0;
      throw error;
    }
  }

  close(): void {
    libc('close', this.fd);
  }
}

const weights = new Map<string, number>();

/**
 * What one unread `send` of `length` bytes adds to `queuedBytes`. For unix sockets the kernel counts its own
 * memory rather than the data, in a way that varies between versions, so we weigh a sample.
 */
export function queuedWeight(type: UnixSocketType, length: number): number {
  const key = `${type}${length}`;
  let weight = weights.get(key);
  if (weight === undefined) {
    const pair = new Int32Array(2);
    libc('socketpair', AF_UNIX, TYPES[type] | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, pair);
    try {
      libc('send', pair[0]!, Buffer.alloc(length), length, MSG_NOSIGNAL);
      weight = queuedBytes(pair[0]!);
    } finally {
      for (const fd of pair) libc('close', fd);
    }
    weights.set(key, weight);
  }
  return weight;
}
