import type { Framing, OutputSettings } from '../../config/settings.js';
import { peerState } from '../../os/poll.js';
import { queuedBytes, unsentBytes } from '../../os/socket-queue.js';
import { dialler, type Dial, type Dialled } from './dial.js';
import type { Link, LinkListener, Transport } from './link.js';
import { nextApproach, PROMPT_MS, PROOF_MS, type Approach, type Ending } from './tcp-approach.js';
import { answersClose, answersCloseAfresh } from './tcp-farewell.js';

/** How long the connection must outlive a message's acknowledgement. A server that exits with it unread resets. */
const SETTLE_MS = 100;
const TICK_MS = 10;
/** Nothing is written to a server that hangs up at once, as TLS 1.3 does to refuse our certificate. */
const PROBATION_MS = { tcp: 100, tls: 500 };
/** When sent data goes unacknowledged for this long, the other end is gone. */
const SILENCE_LIMIT_MS = 20_000;
const NEWLINE = Buffer.from('\n');

/** RFC 6587, 3.4. No message holds a line end. */
const FRAMERS: Readonly<Record<Framing, (message: Buffer) => Buffer[]>> = {
  octets: (message) => [Buffer.from(`${message.length} `), message],
  newline: (message) => [message, NEWLINE],
};

/** What the links of one output share. */
interface Receiver {
  readonly dial: Dial;
  readonly probationMs: number;
  readonly frame: (message: Buffer) => Buffer[];
  readonly debugLine: (text: string) => Buffer;
  approach: Approach;
  /** Whether a connection has ever ended before its proof. */
  hasEndedEarly: boolean;
}

interface Batch {
  readonly count: number;
  /** How many bytes the connection had carried at its end. */
  readonly end: number;
  acknowledgedAt?: number;
}

/** Syslog over a stream (RFC 6587, RFC 5425), which has no receipts: delivery is inferred from TCP's own. */
class TcpLink implements Link {
  readonly #receiver: Receiver;
  readonly #listener: LinkListener;
  readonly #connection: Dialled;
  readonly #batches: Batch[] = [];
  readonly #unsent: Buffer[] = [];
  /** `alone`: one message may go, and the others wait to see whether the receiver closes on it. */
  #state: 'waiting' | 'alone' | 'open' | 'ending' | 'leaving' | 'closed' = 'waiting';
  #writing = false;
  #timer: NodeJS.Timeout | undefined;
  #left: (() => void) | undefined;
  #acknowledged = 0;
  #connectedAt: number | undefined;
  // These are ages of the connection.
  #heardAt = 0;
  #firstWriteMs: number | undefined;
  #lastWriteMs: number | undefined;

  constructor(receiver: Receiver, listener: LinkListener) {
    this.#receiver = receiver;
    this.#listener = listener;
    this.#connection = receiver.dial(
      () => {
        this.#connectedAt = performance.now();
        this.#after(Math.max(receiver.probationMs, receiver.approach.aloneAtMs ?? 0), () => this.#open());
      },
      (error) => this.#fail(error),
    );
    this.#connection.stream.on('end', () => this.#ended()).resume();
  }

  write(messages: Buffer[]): void {
    this.#unsent.push(...messages);
    this.#send();
  }

  leave(ended: () => void): void {
    if (!this.#receiver.hasEndedEarly) this.#left = ended;
  }

  close(): void {
    this.#state = 'closed';
    clearTimeout(this.#timer);
    this.#connection.hangUp(this.#writing || queuedBytes(this.#fd) > 0);
  }

  /** Node offers no other way to the descriptor. */
  get #fd(): number {
    return (this.#connection.wire as unknown as { _handle?: { fd: number } })._handle?.fd ?? -1;
  }

  get #ageMs(): number {
    return this.#connectedAt === undefined ? 0 : performance.now() - this.#connectedAt;
  }

  get #isSending(): boolean {
    return this.#state === 'open' || this.#state === 'alone';
  }

  #after(delayMs: number, action: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      action();
    }, delayMs);
  }

  #open(): void {
    this.#state = this.#receiver.approach.aloneAtMs === undefined ? 'open' : 'alone';
    if (peerState(this.#fd) === 'open') this.#listener.connected();
    this.#send();
  }

  #send(): void {
    if (!this.#isSending || this.#writing || this.#unsent.length === 0) return;
    if (this.#state === 'alone' && this.#firstWriteMs !== undefined) return;
    // The event loop will hear of a close shortly. Writing now would turn it into a reset, which tells less.
    if (peerState(this.#fd) !== 'open') return;
    const messages = this.#unsent.splice(0, this.#state === 'alone' ? 1 : Infinity);
    this.#transmit(messages, messages.length);
    if (this.#timer) return;
    this.#heardAt = this.#ageMs;
    this.#after(TICK_MS, () => this.#tick());
  }

  /** `count` is how many of the messages are the listener's. */
  #transmit(messages: Buffer[], count: number): void {
    const { stream, wire } = this.#connection;
    this.#lastWriteMs = this.#ageMs;
    this.#firstWriteMs ??= this.#lastWriteMs;
    this.#writing = true;
    stream.write(Buffer.concat(messages.flatMap(this.#receiver.frame)), (error) => {
      if (error) return this.#fail(error);
      this.#writing = false;
      this.#batches.push({ count, end: wire.bytesWritten });
      this.#send();
    });
  }

  #tick(): void {
    if (!this.#isSending) return;
    const age = this.#ageMs;
    const queued = queuedBytes(this.#fd);
    if (peerState(this.#fd) !== 'open' || this.#connection.wire.destroyed) return;

    // While a write is under way, bytes that Node still holds would pass for acknowledged.
    const acknowledged =
      (this.#writing ? (this.#batches.at(-1)?.end ?? 0) : this.#connection.wire.bytesWritten) - queued;
    const isFull = queued > 0 && queued === unsentBytes(this.#fd);
    // A server with no room is alive. It keeps its connection, and with it all that it has yet to read.
    if (acknowledged > this.#acknowledged || queued === 0 || isFull) this.#heardAt = age;
    this.#acknowledged = acknowledged;
    if (age - this.#heardAt > SILENCE_LIMIT_MS) return this.#fail(new Error('the server does not answer'));

    for (const batch of this.#batches) {
      if (isFull) batch.acknowledgedAt = undefined;
      else if (batch.end <= acknowledged) batch.acknowledgedAt ??= age;
    }
    const silenceMs = age - this.#lastWriteMs!;
    if (this.#state === 'alone' && silenceMs >= PROMPT_MS) this.#state = 'open';
    if (this.#left && this.#mayLeave(age)) return void this.#leave(this.#left);
    if (age < PROOF_MS) this.#awaitProof(silenceMs);
    else if (this.#state === 'open')
      this.#confirmWhile((batch) => age - (batch.acknowledgedAt ?? age) >= SETTLE_MS);
    if (this.#writing || this.#batches.length + this.#unsent.length > 0)
      this.#after(isFull || (age < PROOF_MS && !this.#left) ? SETTLE_MS : TICK_MS, () => this.#tick());
    this.#send();
  }

  #awaitProof(silenceMs: number): void {
    if (this.#batches[0]?.acknowledgedAt !== undefined) this.#listener.proving();
    if (!this.#writing && silenceMs >= (this.#receiver.approach.longestSilenceMs ?? Infinity))
      this.#transmit([this.#receiver.debugLine('Keeping the connection open')], 0);
  }

  /** Only a young connection needs to. One that is closed in answer to its first write is gone by PROMPT_MS. */
  #mayLeave(age: number): boolean {
    const isAllTaken =
      !this.#writing && this.#unsent.length === 0 && this.#batches.at(-1)?.acknowledgedAt !== undefined;
    return isAllTaken && age < PROOF_MS && age - this.#firstWriteMs! >= PROMPT_MS;
  }

  async #leave(ended: () => void): Promise<void> {
    const { dial, frame, debugLine } = this.#receiver;
    this.#state = 'leaving';
    const isDelivered =
      (await answersCloseAfresh(dial, Buffer.concat(frame(debugLine('Closing the connection'))))) &&
      this.#state === 'leaving' &&
      !this.#connection.wire.destroyed &&
      peerState(this.#fd) === 'open' &&
      (await answersClose(this.#connection));
    if (this.#state !== 'leaving') return;
    this.#confirmWhile(() => isDelivered);
    ended();
  }

  #ended(): void {
    if (this.#state === 'closed' || this.#state === 'leaving') return;
    const closed = this.#connection.closedError(this.#ageMs < this.#receiver.probationMs);
    if (this.#state !== 'alone' || this.#batches.length === 0) return this.#fail(closed);
    this.#state = 'ending';
    const ending = this.#ending();
    this.#after(SETTLE_MS, () => {
      // Closing a socket with data unread resets it, so a close with no reset shows that all was read.
      const tookOne = queuedBytes(this.#fd) === 0 && peerState(this.#fd) === 'closed';
      this.#confirmWhile(() => tookOne);
      this.#fail(closed, { ...ending, tookOne });
    });
  }

  #ending(): Ending {
    return {
      ageMs: this.#ageMs,
      firstWriteMs: this.#firstWriteMs,
      lastWriteMs: this.#lastWriteMs,
      tookOne: false,
    };
  }

  #confirmWhile(isDelivered: (batch: Batch) => boolean): void {
    while (this.#batches.length > 0 && isDelivered(this.#batches[0]!)) {
      this.#listener.confirm(this.#batches.shift()!.count);
    }
  }

  #fail(error: Error, ending = this.#ending()): void {
    if (this.#state === 'closed' || this.#state === 'leaving') return;
    this.#receiver.hasEndedEarly ||= this.#connectedAt !== undefined && ending.ageMs < PROOF_MS;
    this.#receiver.approach = nextApproach(this.#receiver.approach, ending);
    this.#listener.fail(error);
  }
}

export async function tcpTransport(
  settings: OutputSettings,
  debugLine: Receiver['debugLine'],
): Promise<Transport> {
  const receiver: Receiver = {
    dial: await dialler(settings),
    probationMs: settings.transport === 'tls' ? PROBATION_MS.tls : PROBATION_MS.tcp,
    frame: FRAMERS[settings.framing ?? 'octets'],
    debugLine,
    approach: {},
    hasEndedEarly: false,
  };
  return { window: 1000, open: (listener) => new TcpLink(receiver, listener) };
}
