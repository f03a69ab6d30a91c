// Reading every sensor of a fleet takes a million requests, so its BMCs take turns at a rate that costs little.
import { areFirstReadingsCrowded } from '../../first-readings.js';

/** One for each ten BMCs that wait, which is small beside their polls, but within these. */
const READINGS_A_SECOND = { least: 100, most: 200 };
/** The readings of so long a time are asked for at once. */
const AT_ONCE_MS = 20_000;
/** A fleet's SELs are read first, since their events may be waiting. */
const CROWDED_MS = 1000;

/** Each begins one BMC's readings, and gives their number. */
const waiting: (() => number)[] = [];
/** When the readings that have been begun are paid for, by `performance.now()`. */
let paidAt = 0;
let timer: NodeJS.Timeout | undefined;

function serve(): void {
  timer = undefined;
  while (waiting.length > 0) {
    const now = performance.now();
    // The next BMCs wait until all is paid for, and are then read together: waking up costs more than a reading.
    const owedMs = paidAt - now > AT_ONCE_MS ? paidAt - now : 0;
    const waitMs = areFirstReadingsCrowded() ? CROWDED_MS : owedMs;
    if (waitMs > 0) return void (timer = setTimeout(serve, waitMs).unref());
    const rate = Math.min(Math.max(waiting.length / 10, READINGS_A_SECOND.least), READINGS_A_SECOND.most);
    paidAt = Math.max(paidAt, now) + (1000 * waiting.shift()!()) / rate;
  }
}

export function takeTurn(begin: () => number): void {
  waiting.push(begin);
  if (!timer) serve();
}
