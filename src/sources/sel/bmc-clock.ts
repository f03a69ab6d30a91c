import { setTimeout as sleep } from 'node:timers/promises';
import { epochToSelTime, isUptime, selTimeToEpoch, UNSPECIFIED } from '../../decode/time.js';
import type { Sink } from '../source.js';

const SKEW_WARNING_SECONDS = 300;
const TICK_CHECK_MS = 100;
const TICK_WAIT_MS = 1200;

/** The SEL's clock, as last read and counted on from there. */
export class BmcClock {
  /** Seconds that it is ahead of ours. Undefined if it does not tell the date. */
  skew: number | undefined;
  readonly #timezone: string;
  readonly #ask: () => Promise<number | undefined>;
  readonly #log: Pick<Sink, 'say'>;
  /** Its reading less `performance.now()` in seconds, which no step of our own clock disturbs. */
  #offset: number | undefined;
  /** The most that this can truly be: a reading hides a fraction of a second, and the time that it took. */
  #greatestOffset = 0;

  /** `ask` is Get SEL Time. */
  constructor(timezone: string, ask: () => Promise<number | undefined>, log: Pick<Sink, 'say'>) {
    this.#log = log;
    this.#timezone = timezone;
    this.#ask = ask;
  }

  get isKnown(): boolean {
    return this.#offset !== undefined;
  }

  async read(): Promise<number | undefined> {
    const askedAt = performance.now();
    const answer = await this.#ask();
    const reading = answer === UNSPECIFIED ? undefined : answer;
    const epoch = reading === undefined ? undefined : selTimeToEpoch(reading, this.#timezone);
    this.#offset = reading === undefined ? undefined : reading - performance.now() / 1000;
    this.#greatestOffset = (reading ?? 0) + 1 - askedAt / 1000;
    this.skew = epoch === undefined ? undefined : epoch - Math.floor(Date.now() / 1000);
    return reading;
  }

  /** Reads it, and warns when it has gone wrong. */
  async check(): Promise<void> {
    const isOff = (): boolean => Math.abs(this.skew ?? 0) > SKEW_WARNING_SECONDS;
    const wasOff = isOff();
    await this.read();
    if (wasOff || !isOff()) return;
    const how = `${Math.abs(this.skew!)} s ${this.skew! > 0 ? 'ahead' : 'behind'}`;
    this.#log.say('warning', `SEL clock is ${how} (clock skew): set it, or give the host its timezone`);
  }

  /** How many seconds ago a record was stamped. Undefined if the stamp and the clock cannot be compared. */
  ageOf(stamp: number): number | undefined {
    const shown = Math.floor(this.#shownAt(Date.now(), this.#offset));
    const comparable = stamp !== UNSPECIFIED && isUptime(stamp) === isUptime(shown);
    // An uptime that is still to come is from an earlier boot.
    return comparable && !(isUptime(stamp) && stamp > shown + 2) ? shown - stamp : undefined;
  }

  /** The first stamp that is sure to fall after `time`, which is ours. */
  stampAfter(time: number): number {
    if (this.#offset === undefined) return this.#shownAt(time, undefined) + 1;
    return Math.max(0, Math.ceil(this.#shownAt(time, this.#greatestOffset)));
  }

  /** The same with the least margin, which a reading just before a tick has. Undefined if it stands still or jumps. */
  async exactStampAfter(time: number): Promise<number | undefined> {
    const asked = performance.now();
    const first = await this.read();
    const began = performance.now();
    let stamp = this.stampAfter(time);
    if (first === undefined) return stamp;
    for (let waited = 0; waited < TICK_WAIT_MS;) {
      await sleep(TICK_CHECK_MS);
      waited = performance.now() - began;
      const reading = await this.read();
      if (
        reading === undefined ||
        reading < first ||
        reading > first + (performance.now() - asked) / 1000 + 2
      )
        return undefined;
      stamp = Math.min(stamp, this.stampAfter(time));
      if (reading > first) return stamp;
    }
    return undefined;
  }

  /** What it showed at our `time`. One that cannot be read is taken to be right. */
  #shownAt(time: number, offset: number | undefined): number {
    if (offset === undefined) return epochToSelTime(time / 1000, this.#timezone);
    return offset + (performance.now() - (Date.now() - time)) / 1000;
  }
}
