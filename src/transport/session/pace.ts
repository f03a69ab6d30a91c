import type { Connection } from '../../ipmi/connection.js';

/** Without `-N`, a reply may take this long. */
export const SLOWEST_REPLY_MS = 5000;
const MARGIN_MS = 250;
const SHORTEST_TIMEOUT_MS = 1000;
/** Room for the slowest reply, even to the first resend. */
const PATIENCE_MS = SHORTEST_TIMEOUT_MS + SLOWEST_REPLY_MS + MARGIN_MS;
const DEFAULT_ATTEMPTS = 4;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const SHORTEST_WAIT_MS = 200;
/** What is left of a slow reply's time after each quicker one. */
const DECAY = 0.7;

function timeoutFor(replyMs: number): number {
  return Math.min(PATIENCE_MS, Math.max(SHORTEST_TIMEOUT_MS, Math.ceil(1.5 * replyMs + MARGIN_MS)));
}

/** How long to wait for one BMC: as `-N` says, or else as its replies have shown. */
export class Pace {
  readonly attempts: number;
  readonly #fixedMs: number | undefined;
  #lastMs = 0;
  #recentMs = 0;
  /** The kinds of request that are slow. A quick poll must not make us forget a slow read. */
  #slowKinds: Map<number, number> | undefined;

  constructor({ replyTimeout, attempts }: Connection) {
    this.attempts = attempts || DEFAULT_ATTEMPTS;
    this.#fixedMs = replyTimeout ? Math.min(Math.ceil(replyTimeout * 1000), LONGEST_TIMER_MS) : undefined;
  }

  get adapts(): boolean {
    return this.#fixedMs === undefined;
  }

  /** Long enough for a reply that is as prompt as the last one. */
  get briefMs(): number {
    return Math.min(this.timeoutMs(), Math.max(SHORTEST_WAIT_MS, Math.ceil(4 * this.#lastMs)));
  }

  /** How long to wait for a request that is sent only once: as long as `attempts` sends would take. */
  onceMs(attempts = this.attempts): number {
    const ms = Math.min(this.timeoutMs() * Math.min(attempts, this.attempts), LONGEST_TIMER_MS);
    return this.adapts && attempts >= this.attempts ? Math.max(ms, PATIENCE_MS) : ms;
  }

  timeoutMs(kind = -1): number {
    return this.#fixedMs ?? timeoutFor(Math.max(this.#recentMs, this.#slowKinds?.get(kind) ?? 0));
  }

  isKnownSlow(kind: number): boolean {
    return this.adapts && this.timeoutMs(kind) > SHORTEST_TIMEOUT_MS;
  }

  /** Whether even the slowest reply would have come in this time. */
  isExhaustedBy(quietMs: number): boolean {
    return this.adapts && quietMs > SLOWEST_REPLY_MS + MARGIN_MS;
  }

  /**
   * The wait after send number `sent` of `sends`, `quietMs` into the silence. Each is longer than the one
   * before, and the last send is held back for the slowest reply: a slow BMC queues resends too.
   */
  waitMs(sent: number, sends: number, quietMs: number, kind?: number): number {
    const timeoutMs = this.timeoutMs(kind);
    if (!this.adapts) return timeoutMs;
    if (sent >= sends) return Math.max(timeoutMs, PATIENCE_MS - quietMs);
    const heldMs = sent > 1 && sent === sends - 1 ? SLOWEST_REPLY_MS + MARGIN_MS - quietMs : 0;
    return Math.max(heldMs, timeoutMs * Math.min(2, 1 + (sent - 1) / 4));
  }

  /** `ms` is from a send to the reply to that very send. */
  learn(ms: number, kind?: number): void {
    this.#lastMs = Math.min(ms, this.#fixedMs ?? SLOWEST_REPLY_MS);
    this.#recentMs = Math.max(this.#lastMs, DECAY * this.#recentMs);
    if (kind === undefined || !this.adapts) return;
    const kindMs = Math.max(this.#lastMs, DECAY * (this.#slowKinds?.get(kind) ?? 0));
    if (timeoutFor(kindMs) > SHORTEST_TIMEOUT_MS) (this.#slowKinds ??= new Map()).set(kind, kindMs);
    else this.#slowKinds?.delete(kind);
  }

  /** A BMC that is gone is looked for at the usual rate, however slow it was. */
  forget(): void {
    this.#lastMs = this.#recentMs = 0;
  }
}
