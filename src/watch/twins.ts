// In `open` mode an event comes twice: pushed by the BMC, and read from the SEL. This pairs the two.
import { stampOf } from './sel/hints.js';

export type Way = 'pushed' | 'polled';

/** An event that has been dealt with, and whose twin may still come. */
export interface Single {
  readonly way: Way;
  readonly record: string;
  /** When a poll that begins later gives up on the twin, in milliseconds since 1970. */
  readonly until: number;
}

/** The driver looks at the event buffer once a second, and a BMC may take a moment to log. */
export const TWIN_WAIT_MS = 10_000;
const MAX_SINGLES = 1024;
const STAMP_TOLERANCE = 5;

function isStamped(stamp: number): boolean {
  return stamp !== 0 && stamp !== 0xffffffff;
}

/** A pushed event has no true ID, and may have no time (IPMI 2.0, 22.8). */
function areTwins(a: string, b: string): boolean {
  if (a.slice(14) !== b.slice(14)) return false;
  const [first, second] = [stampOf(a), stampOf(b)];
  return !isStamped(first) || !isStamped(second) || Math.abs(first - second) <= STAMP_TOLERANCE;
}

/** Says whether `record` is the second of a pair, and gives the singles that remain. */
export function pair(singles: readonly Single[], arrival: Single): { twin: boolean; singles: Single[] } {
  const index = singles.findIndex(
    ({ way, record }) => way !== arrival.way && areTwins(record, arrival.record),
  );
  return index >= 0
    ? { twin: true, singles: singles.toSpliced(index, 1) }
    : { twin: false, singles: [...singles, arrival].slice(-MAX_SINGLES) };
}
