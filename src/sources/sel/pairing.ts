// In `open` mode an event comes twice: pushed by the BMC, and read from the SEL. This pairs the two.
import { stampOf } from './position/record.js';

type Way = 'pushed' | 'polled';

/** An event that has been dealt with, and whose partner may still come. */
export interface Single {
  readonly way: Way;
  readonly record: string;
  /** When a poll that begins later gives up on the partner, by `performance.now()`. */
  readonly until: number;
}

/** The driver looks at the event buffer once a second, and a BMC may take a moment to log. */
const PARTNER_WAIT_MS = 10_000;
const MAX_SINGLES = 1024;
const STAMP_TOLERANCE = 5;

function isStamped(stamp: number): boolean {
  return stamp !== 0 && stamp !== 0xffffffff;
}

/** A pushed event has no true ID, and may have no time (IPMI 2.0, 22.8). */
function arePair(a: string, b: string): boolean {
  if (a.slice(14) !== b.slice(14)) return false;
  const [first, second] = [stampOf(a), stampOf(b)];
  return !isStamped(first) || !isStamped(second) || Math.abs(first - second) <= STAMP_TOLERANCE;
}

export class Pairing {
  /** To be stored with each event, so that a restart between the two of a pair repeats nothing. */
  singles: readonly Single[];

  constructor(stored: readonly Single[] = []) {
    this.singles = stored.map((single) => ({ ...single, until: performance.now() + PARTNER_WAIT_MS }));
  }

  /** `old` is for a record from before the first start, whose partner the driver may have kept for any time. */
  isSecond(way: Way, record: string, old = false): boolean {
    const index = this.singles.findIndex(
      (single) => single.way !== way && single.until > 0 && arePair(single.record, record),
    );
    const until = old ? Infinity : performance.now() + PARTNER_WAIT_MS;
    this.singles =
      index >= 0
        ? this.singles.toSpliced(index, 1)
        : [...this.singles, { way, record, until }].slice(-MAX_SINGLES);
    return index >= 0;
  }

  /** Gives up on the partners that a poll which began at `time` should have met. False if there were none. */
  expire(time: number): boolean {
    const { length } = this.singles;
    this.singles = this.singles.filter(({ until }) => until > time);
    return this.singles.length < length;
  }

  /** The events that the driver kept from before we listened have all come. */
  expireOld(): void {
    this.singles = this.singles.map((single) =>
      single.until === Infinity ? { ...single, until: 0 } : single,
    );
  }
}
