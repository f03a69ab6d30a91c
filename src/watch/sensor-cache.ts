import { createHash } from 'node:crypto';
import { Sensors } from '../decode/sensors.js';
import { messageOf } from '../ipmi/errors.js';
import type { Client } from '../transport/types.js';
import { readSdr, readSdrStamp } from './sdr-reader.js';
import type { Sink } from './sink.js';

/** How long events wait for a repository that is being read: with none in hand, and with an old one. */
const FIRST_WAIT_MS = 60_000;
const REFRESH_WAIT_MS = 10_000;
/** They wait for no read that has yielded no record for this long. */
const STALL_MS = 3000;
/** Reads without a changed stamp are this far apart, and further each time that they bring nothing. */
const FIRST_PAUSE_MS = 60_000;
const LONGEST_PAUSE_MS = 3_600_000;
/** A stamp may change so many times in a row before it is held to the same pauses. */
const FREE_CHANGES = 5;

/** The `sdr` note. The dump is stored once for all hosts that have it. */
interface Cached {
  readonly hash: string;
  readonly stamp: string;
  readonly complete: boolean;
}

const NONE = new Sensors(Buffer.alloc(0));
const parsed = new Map<string, WeakRef<Sensors>>();
const forgetting = new FinalizationRegistry<string>(
  (hash) => parsed.get(hash)?.deref() ?? parsed.delete(hash),
);

function hashOf(dump: Buffer): string {
  return createHash('sha256').update(dump).digest('hex').slice(0, 32);
}

/** Identical machines get the same object. */
function shared(hash: string, dump: () => Buffer | undefined): Sensors | undefined {
  const existing = parsed.get(hash)?.deref();
  const bytes = existing ? undefined : dump();
  if (!bytes) return existing;
  const sensors = new Sensors(bytes);
  parsed.set(hash, new WeakRef(sensors));
  forgetting.register(sensors, hash);
  return sensors;
}

/** One BMC's sensors, kept current. Reading goes on beside the polls, and no method rejects. */
export class SensorCache {
  sensors = NONE;
  readonly #client: Client;
  readonly #sink: Sink;
  /** From `-S`: the user's word, never refreshed. */
  readonly #fixed: boolean;
  #cached: Cached | undefined;
  /** While a read is going on: resolves when events have waited enough for it. */
  #reading: Promise<void> | undefined;
  #pauseMs = FIRST_PAUSE_MS;
  #pausedUntil = 0;
  #retryAt = 0;
  #changes = 0;
  #lastChange = 0;

  constructor(client: Client, sink: Sink, given: Sensors | undefined) {
    this.#client = client;
    this.#sink = sink;
    this.#fixed = given !== undefined;
    const cached = given ? undefined : (sink.state.note('sdr') as Cached | undefined);
    const sensors = given ?? (cached && shared(cached.hash, () => sink.state.sdr(cached.hash)));
    if (sensors) [this.sensors, this.#cached] = [sensors, cached];
  }

  /** Whether an earlier read fell short, and it is time to try again. */
  get wantsRetry(): boolean {
    return (
      !this.#fixed && !this.#reading && this.#cached?.complete !== true && performance.now() >= this.#retryAt
    );
  }

  /** The sensors in hand are another machine's. */
  discard(): void {
    if (this.#fixed) return;
    this.sensors = NONE;
    this.#cached = undefined;
    this.#pausedUntil = this.#retryAt = 0;
  }

  /** Reads the repository if it has changed, or if it lacks the sensor of one of `records`. */
  async refresh(records: readonly Buffer[], checkStamp: boolean): Promise<void> {
    if (this.#fixed || this.#reading) return this.#reading;
    const now = performance.now();
    const unknown = now >= this.#pausedUntil && records.some((record) => !this.sensors.knows(record));
    if (!checkStamp && !unknown) return undefined;
    const stamp = await readSdrStamp(this.#client).catch(() => undefined);
    if (this.#reading) return this.#reading;
    if (stamp === undefined) {
      this.#retryAt = now + FIRST_PAUSE_MS;
      return undefined;
    }
    if (now - this.#lastChange > LONGEST_PAUSE_MS) this.#changes = 0;
    const changed = this.#cached !== undefined && stamp !== this.#cached.stamp;
    if (changed && this.#changes < FREE_CHANGES) [this.#changes, this.#lastChange] = [this.#changes + 1, now];
    else if (unknown || (changed && now >= this.#pausedUntil)) this.#pausedUntil = now + this.#pauseMs;
    else if (!this.wantsRetry) return undefined;
    return (this.#reading = this.#readPatiently(stamp));
  }

  #readPatiently(stamp: string): Promise<void> {
    return new Promise((resolve) => {
      const limit = setTimeout(resolve, this.#cached ? REFRESH_WAIT_MS : FIRST_WAIT_MS).unref();
      const stall = setTimeout(resolve, STALL_MS).unref();
      const onProgress = (): void => {
        stall.refresh();
        this.#sink.progress();
      };
      void readSdr(this.#client, { onProgress })
        .then(({ dump, complete }) => this.#accept(dump, { hash: hashOf(dump), stamp, complete }))
        .catch((error: unknown) => this.#sink.say('info', `cannot refresh the sensors: ${messageOf(error)}`))
        .finally(() => {
          clearTimeout(limit);
          clearTimeout(stall);
          this.#reading = undefined;
          this.#retryAt = performance.now() + this.#pauseMs;
          resolve();
        });
    });
  }

  #accept(dump: Buffer, read: Cached): void {
    const before = this.#cached;
    this.#pauseMs =
      read.hash === before?.hash ? Math.min(this.#pauseMs * 2, LONGEST_PAUSE_MS) : FIRST_PAUSE_MS;
    // A part of the same repository is worse than the whole that is in hand.
    if (before && !read.complete && (dump.length === 0 || (before.complete && before.stamp === read.stamp)))
      return;
    this.sensors = shared(read.hash, () => dump) ?? NONE;
    this.#cached = read;
    this.#sink.commit([], { notes: { sdr: read }, sdr: { hash: read.hash, dump } });
  }
}
