import type { Connection } from '../../ipmi/connection.js';
import type { DiscardReason } from '../../ipmi/errors.js';
import { Discards, mayBeLate, unclaimed } from './discards.js';
import { dumpDatagram } from '../dump.js';
import { History } from './history.js';
import { beginWaiting, endWaiting, replyMs } from './lateness.js';
import { Pace } from './pace.js';
import { closedError } from '../queue.js';
import { afterReading, openEndpoint, type Endpoint, type Peer } from '../network/sockets.js';
import type { Tracer } from '../types.js';
import { RMCP_PORT } from '../wire/rmcp.js';

/** Picks the awaited reply out of whatever arrives: undefined drops the datagram. */
export type Match<T> = (datagram: Buffer) => T | undefined;

/** A request as it is sent, and how to know its reply. */
export interface Question<T> {
  readonly datagram: Buffer;
  readonly match: Match<T>;
}

/** Milliseconds. A function is asked again, and the wait begins anew, when a late reply comes. */
export type Duration = number | (() => number);

export interface AskOptions {
  readonly sends?: number;
  /** The wait after each send, in place of one that leaves room for the slowest reply. */
  readonly ms?: Duration | undefined;
  /** Give up when the host says that nothing listens on the port. */
  readonly endsOnRefusal?: boolean;
}

/** More than one request can leave in a BMC's queue. Nothing vouches for a late reply, hence a limit. */
const MOST_RENEWALS = 8;
const BURST_MS = 100;

/** What `ipmitool -o intelwv2` sends, to wake that board's network controller. */
const INTEL_WV2_GREETING = Buffer.from('0000000000000000072018c8c201013c', 'hex');
const INTEL_WV2_FILLER = Buffer.from('thump\0\0\0\0\0');

/** Datagrams to and from one BMC, with one wait at a time. */
export class Channel implements Peer {
  readonly port: number;
  readonly pace: Pace;
  readonly history = new History();
  /** What the present request has discarded. */
  discards = new Discards();
  /** Whether the host has said, during the present request, that nothing listens on the port. */
  refused = false;
  readonly #tracer: Tracer | undefined;
  readonly #needsFiller: boolean;
  #address: string | undefined;
  #endpoint: Endpoint | undefined;
  #match: Match<unknown> | undefined;
  #resolve: ((reply: unknown) => void) | undefined;
  #reject: ((error: Error) => void) | undefined;
  #timer: NodeJS.Timeout | undefined;
  #duration: Duration = 0;
  #endsOnRefusal = false;
  #interrupted = false;
  /** When the present request began, or the BMC last showed that it is working through earlier ones. */
  #quietSince = 0;
  #renewals = 0;
  #heardAt = 0;
  /** Whether the matcher has said what the present datagram is. */
  #isExplained = false;

  constructor(connection: Connection, tracer: Tracer | undefined) {
    this.port = connection.port ?? RMCP_PORT;
    this.pace = new Pace(connection);
    this.#tracer = tracer;
    this.#needsFiller = connection.interface === 'lan' && connection.oem === 'intelwv2';
  }

  /** Use as `channel.tracer(2)?.trace(...)`, so that no line is built in vain. */
  tracer(verbosity: number): Tracer | undefined {
    return this.#tracer && this.#tracer.verbosity >= verbosity ? this.#tracer : undefined;
  }

  async connect(address: string): Promise<void> {
    if (address !== this.#address) {
      this.disconnect();
      this.#endpoint = await openEndpoint(address, this.port, this);
      this.#address = address;
    }
    if (this.#needsFiller) this.#endpoint?.send(INTEL_WV2_GREETING);
  }

  disconnect(): void {
    this.#endpoint?.close();
    this.#endpoint = this.#address = undefined;
  }

  /** Must come before the first send of each request. */
  begin(): void {
    this.#quietSince = performance.now();
    this.#renewals = 0;
    this.refused = false;
    this.discards.clear();
  }

  /** Makes other requests without losing what the present one has discarded. */
  async aside<T>(work: () => Promise<T>): Promise<T> {
    const { discards } = this;
    this.discards = new Discards();
    try {
      return await work();
    } finally {
      this.discards = discards;
    }
  }

  /** Whether nothing at all has come for longer than any reply takes. */
  get seemsDead(): boolean {
    return this.pace.isExhaustedBy(Math.min(this.#quietMs, performance.now() - this.#heardAt));
  }

  get #quietMs(): number {
    return performance.now() - this.#quietSince;
  }

  send(datagram: Buffer): void {
    this.tracer(3)?.trace(`sent ${dumpDatagram(datagram)}`);
    this.#endpoint?.send(datagram);
    if (this.#needsFiller) this.#endpoint?.send(INTEL_WV2_FILLER);
  }

  /** The wait after send number `sent` of `sends`. Nothing is slow behind a closed port. */
  turn(sent: number, sends: number, kind?: number): Duration {
    return () =>
      this.refused ? this.pace.timeoutMs(kind) : this.pace.waitMs(sent, sends, this.#quietMs, kind);
  }

  /** Undefined when the time is up. */
  wait<T>(match: Match<T>, duration: Duration, endsOnRefusal = false): Promise<T | undefined> {
    if (this.#interrupted) return Promise.reject(closedError());
    if (!this.#match) beginWaiting();
    this.#match = match;
    this.#endsOnRefusal = endsOnRefusal;
    this.#duration = duration;
    this.#startTimer();
    return new Promise((resolve, reject) => {
      this.#resolve = resolve as (reply: unknown) => void;
      this.#reject = reject;
    });
  }

  async pause(ms: number): Promise<void> {
    await this.wait(() => undefined, ms);
  }

  /** Sends until a reply matches. Each send is a new question, so that a reply shows how long it took. */
  async ask<T>(next: () => Question<T>, options: AskOptions = {}): Promise<T | undefined> {
    const { sends = this.pace.attempts, ms, endsOnRefusal = false } = options;
    const asked: { readonly match: Match<T>; readonly at: number }[] = [];
    const matchAny: Match<T> = (datagram) => {
      for (const { match, at } of asked) {
        const reply = match(datagram);
        if (reply !== undefined) this.pace.learn(replyMs(at, performance.now()));
        if (reply !== undefined || this.#isExplained) return reply;
      }
      return undefined;
    };
    this.begin();
    while (asked.length < sends && !(endsOnRefusal && this.refused)) {
      const { datagram, match } = next();
      const sent = asked.push({ match, at: performance.now() });
      this.send(datagram);
      const reply = await this.wait(matchAny, ms ?? this.turn(sent, sends), endsOnRefusal);
      if (reply !== undefined) return reply;
    }
    return undefined;
  }

  /** Listens a moment longer, and gives the last datagram that matched. */
  async linger<T>(match: Match<T>): Promise<T | undefined> {
    let last: T | undefined;
    await this.wait((datagram) => void (last = match(datagram) ?? last), this.pace.briefMs);
    return last;
  }

  /** For a matcher: the datagram is not believed. */
  discard(reason: DiscardReason): undefined {
    this.tracer(3)?.trace(`discarded: ${reason}`);
    this.discards.note(reason);
    return this.absorb(mayBeLate(reason));
  }

  /** For a matcher: the datagram is not yet the reply. If it `isProgress`, the reply gets more time. */
  absorb(isProgress = false): undefined {
    this.#isExplained = true;
    if (!isProgress || !this.pace.adapts || this.#quietMs < BURST_MS) return;
    if (this.#renewals++ >= MOST_RENEWALS) return;
    this.#quietSince = performance.now();
    if (typeof this.#duration === 'function') this.#startTimer();
  }

  /** Waits for something other than the BMC, in a way that `interrupt` can end. */
  during<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#interrupted) reject(closedError());
      this.#reject = reject;
      work.then(resolve, reject);
    });
  }

  /** Rejects the present wait with CLOSED, and later ones until `resume`. */
  interrupt(): void {
    this.#interrupted = true;
    this.#reject?.(closedError());
    this.#finish();
  }

  resume(): void {
    this.#interrupted = false;
  }

  onDatagram(datagram: Buffer): void {
    this.tracer(3)?.trace(`received ${dumpDatagram(datagram)}`);
    this.#heardAt = performance.now();
    if (!this.#match) return;
    this.#isExplained = false;
    const reply = this.#match(datagram);
    if (reply !== undefined) return this.#finish(reply);
    if (!this.#isExplained) this.discard(unclaimed(datagram));
  }

  onRefused(): void {
    this.refused = true;
    if (this.#match && this.#endsOnRefusal) this.#finish();
  }

  #startTimer(): void {
    const duration = this.#duration;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.#expire, Math.ceil(typeof duration === 'number' ? duration : duration()));
  }

  /** After a stall of this process, timers run before sockets are read. The reply may be there already. */
  readonly #expire = (): void => {
    const timer = this.#timer;
    afterReading(() => this.#timer === timer && this.#finish());
  };

  readonly #finish = (reply?: unknown): void => {
    clearTimeout(this.#timer);
    if (this.#match) endWaiting();
    this.#resolve?.(reply);
    this.#match = this.#resolve = this.#reject = this.#timer = undefined;
  };
}
