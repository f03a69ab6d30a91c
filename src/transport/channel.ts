import type { Connection } from '../ipmi/connection.js';
import { dumpDatagram } from './dump.js';
import { closedError } from './queue.js';
import { openEndpoint, type Endpoint, type Peer } from './sockets.js';
import type { Tracer } from './types.js';
import { RMCP_PORT } from './wire/rmcp.js';

/** Picks the awaited reply out of whatever arrives: undefined drops the datagram. */
export type Match<T> = (datagram: Buffer) => T | undefined;

const DEFAULT_TIMEOUT_SECONDS = 1;
const DEFAULT_ATTEMPTS = 4;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const SHORTEST_WAIT_MS = 200;

/** What `ipmitool -o intelwv2` sends, to wake that board's network controller. */
const INTEL_WV2_GREETING = Buffer.from('0000000000000000072018c8c201013c', 'hex');
const INTEL_WV2_FILLER = Buffer.from('thump\0\0\0\0\0');

/** Datagrams to and from one BMC, with one wait at a time. */
export class Channel implements Peer {
  readonly port: number;
  readonly timeoutMs: number;
  readonly attempts: number;
  /** Whether the host has said, since the last send, that nothing listens on the port. */
  refused = false;
  readonly #tracer: Tracer | undefined;
  readonly #needsFiller: boolean;
  #address: string | undefined;
  #endpoint: Endpoint | undefined;
  #match: Match<unknown> | undefined;
  #resolve: ((reply: unknown) => void) | undefined;
  #reject: ((error: Error) => void) | undefined;
  #timer: NodeJS.Timeout | undefined;
  #endsOnRefusal = false;
  #interrupted = false;
  #sentAt = 0;
  #roundTripMs = 0;

  constructor(connection: Connection, tracer: Tracer | undefined) {
    const timeoutMs = Math.ceil((connection.replyTimeout || DEFAULT_TIMEOUT_SECONDS) * 1000);
    this.port = connection.port ?? RMCP_PORT;
    this.timeoutMs = Math.min(timeoutMs, LONGEST_TIMER_MS);
    this.attempts = connection.attempts || DEFAULT_ATTEMPTS;
    this.#tracer = tracer;
    this.#needsFiller = connection.interface === 'lan' && connection.oem === 'intelwv2';
  }

  /** Long enough for a reply that is as prompt as the last one. */
  get briefMs(): number {
    return Math.min(this.timeoutMs, Math.max(SHORTEST_WAIT_MS, Math.ceil(4 * this.#roundTripMs)));
  }

  /** How long all the attempts at one request take. */
  get patienceMs(): number {
    return Math.min(this.timeoutMs * this.attempts, LONGEST_TIMER_MS);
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

  send(datagram: Buffer): void {
    this.tracer(3)?.trace(`sent ${dumpDatagram(datagram)}`);
    this.refused = false;
    this.#sentAt = performance.now();
    this.#endpoint?.send(datagram);
    if (this.#needsFiller) this.#endpoint?.send(INTEL_WV2_FILLER);
  }

  /** Undefined when the time is up. */
  wait<T>(match: Match<T>, ms: number, endsOnRefusal = false): Promise<T | undefined> {
    if (this.#interrupted) return Promise.reject(closedError());
    this.#match = match;
    this.#endsOnRefusal = endsOnRefusal;
    this.#timer = setTimeout(this.#expire, ms);
    return new Promise((resolve, reject) => {
      this.#resolve = resolve as (reply: unknown) => void;
      this.#reject = reject;
    });
  }

  /** Sends until a reply matches. */
  async ask<T>(datagram: Buffer, match: Match<T>, sends = this.attempts): Promise<T | undefined> {
    for (let sent = 0; sent < sends; sent++) {
      this.send(datagram);
      const reply = await this.wait(match, this.timeoutMs);
      if (reply !== undefined) return reply;
    }
    return undefined;
  }

  /** Listens a moment longer, and gives the last datagram that matched. */
  async linger<T>(match: Match<T>): Promise<T | undefined> {
    let last: T | undefined;
    await this.wait((datagram) => void (last = match(datagram) ?? last), this.briefMs);
    return last;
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
    const reply = this.#match?.(datagram);
    if (reply === undefined) return;
    this.#roundTripMs = performance.now() - this.#sentAt;
    this.#finish(reply);
  }

  onRefused(): void {
    this.refused = true;
    if (this.#match && this.#endsOnRefusal) this.#finish();
  }

  /** After a stall of this process, timers run before sockets are read. The reply may be there already. */
  readonly #expire = (): void => {
    const timer = this.#timer;
    setImmediate(setImmediate, () => this.#timer === timer && this.#finish());
  };

  readonly #finish = (reply?: unknown): void => {
    clearTimeout(this.#timer);
    this.#resolve?.(reply);
    this.#match = this.#resolve = this.#reject = this.#timer = undefined;
  };
}
