import type { OutputSettings } from '../config/settings.js';
import { peerState } from '../os/poll.js';
import { queuedBytes, unsentBytes } from '../os/socket-queue.js';
import { dialler, type Dial, type Dialled } from './dial.js';
import type { Link, LinkListener, Transport } from './link.js';

/** How long the connection must outlive a message's acknowledgement. A server that exits with it unread resets. */
const SETTLE_MS = 100;
const TICK_MS = 10;
/** A server may accept and then hang up: a proxy with no back end, or TLS 1.3 refusing our certificate. */
const PROBATION_MS = { tcp: 100, tls: 500 };
/** When sent data goes unacknowledged for this long, the other end is gone. */
const SILENCE_LIMIT_MS = 20_000;

interface Batch {
  readonly count: number;
  /** How many bytes the connection had carried at its end. */
  readonly end: number;
  acknowledgedAt?: number;
}

/** Octet-counted syslog (RFC 6587, RFC 5425), which has no receipts: delivery is inferred from TCP's own. */
class TcpLink implements Link {
  readonly #listener: LinkListener;
  readonly #connection: Dialled;
  readonly #batches: Batch[] = [];
  #unsent: Buffer[] = [];
  #state: 'waiting' | 'open' | 'ending' | 'closed' = 'waiting';
  #writing = false;
  #timer: NodeJS.Timeout | undefined;
  #acknowledged = 0;
  #heardAt = 0;

  constructor(dial: Dial, probationMs: number, listener: LinkListener) {
    this.#listener = listener;
    this.#connection = dial(
      () => this.#after(probationMs, () => this.#open()),
      (error) => this.#fail(error),
    );
    this.#connection.stream.on('end', () => this.#ended()).resume();
  }

  write(messages: Buffer[]): void {
    this.#unsent.push(...messages);
    this.#send();
  }

  close(): void {
    this.#state = 'closed';
    clearTimeout(this.#timer);
    this.#connection.hangUp(this.#writing || this.#batches.length > 0);
  }

  /** Node offers no other way to the descriptor. */
  get #fd(): number {
    return (this.#connection.wire as unknown as { _handle?: { fd: number } })._handle?.fd ?? -1;
  }

  #after(delayMs: number, action: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      action();
    }, delayMs);
  }

  #open(): void {
    this.#state = 'open';
    if (peerState(this.#fd) === 'open') this.#listener.connected();
    this.#send();
  }

  #send(): void {
    if (this.#state !== 'open' || this.#writing || this.#unsent.length === 0) return;
    // The event loop will hear of a close shortly. Writing now would turn it into a reset, which tells less.
    if (peerState(this.#fd) !== 'open') return;
    const { stream, wire } = this.#connection;
    const count = this.#unsent.length;
    const frames = Buffer.concat(
      this.#unsent.flatMap((message) => [Buffer.from(`${message.length} `), message]),
    );
    this.#unsent = [];
    this.#writing = true;
    stream.write(frames, (error) => {
      if (error) return this.#fail(error);
      this.#writing = false;
      this.#batches.push({ count, end: wire.bytesWritten });
      this.#send();
    });
    if (this.#timer) return;
    this.#heardAt = performance.now();
    this.#after(TICK_MS, () => this.#settle());
  }

  #settle(): void {
    if (this.#state !== 'open') return;
    const now = performance.now();
    const queued = queuedBytes(this.#fd);
    if (peerState(this.#fd) !== 'open' || this.#connection.wire.destroyed) return;

    // While a write is under way, bytes that Node still holds would pass for acknowledged.
    const acknowledged =
      (this.#writing ? (this.#batches.at(-1)?.end ?? 0) : this.#connection.wire.bytesWritten) - queued;
    const isFull = queued > 0 && queued === unsentBytes(this.#fd);
    // A server with no room is alive. It keeps its connection, and with it all that it has yet to read.
    if (acknowledged > this.#acknowledged || queued === 0 || isFull) this.#heardAt = now;
    this.#acknowledged = acknowledged;
    if (now - this.#heardAt > SILENCE_LIMIT_MS) return this.#fail(new Error('the server does not answer'));

    for (const batch of this.#batches) {
      if (isFull) batch.acknowledgedAt = undefined;
      else if (batch.end <= acknowledged) batch.acknowledgedAt ??= now;
    }
    this.#confirmWhile((batch) => now - (batch.acknowledgedAt ?? now) >= SETTLE_MS);
    if (this.#writing || this.#batches.length > 0)
      this.#after(isFull ? SETTLE_MS : TICK_MS, () => this.#settle());
  }

  /** Closing a socket with data unread resets it, so a close with no reset shows that all was read. */
  #ended(): void {
    if (this.#state === 'closed') return;
    const wasRefused = this.#state === 'waiting' && this.#connection.stream !== this.#connection.wire;
    const hint = wasRefused ? ' after the handshake: check the client certificate (cert= and key=)' : '';
    const closed = new Error(`the server closed the connection${hint}`);
    this.#state = 'ending';
    if (this.#batches.length === 0) return this.#fail(closed);
    this.#after(SETTLE_MS, () => {
      const orderly = !this.#writing && queuedBytes(this.#fd) === 0 && peerState(this.#fd) === 'closed';
      this.#confirmWhile(() => orderly);
      this.#fail(closed);
    });
  }

  #confirmWhile(isDelivered: (batch: Batch) => boolean): void {
    while (this.#batches.length > 0 && isDelivered(this.#batches[0]!)) {
      this.#listener.confirm(this.#batches.shift()!.count);
    }
  }

  #fail(error: Error): void {
    if (this.#state !== 'closed') this.#listener.fail(error);
  }
}

export async function tcpTransport(settings: OutputSettings): Promise<Transport> {
  const dial = await dialler(settings);
  const probationMs = settings.transport === 'tls' ? PROBATION_MS.tls : PROBATION_MS.tcp;
  return { window: 1000, open: (listener) => new TcpLink(dial, probationMs, listener) };
}
