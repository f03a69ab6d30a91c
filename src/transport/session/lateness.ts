// Node does not say when a datagram arrived, only when we got round to it. While any reply is awaited, one
// timer keeps track of when the sockets were last read, so that our own delay is not put down to a BMC.
import { afterReading } from '../network/sockets.js';

const TICK_MS = 100;
const SLACK_MS = 25;

let waits = 0;
let ticker: NodeJS.Timeout | undefined;
/** All that arrived before this has been read. */
let readUpTo = 0;

function tick(): void {
  const [now, mine] = [performance.now(), ticker?.refresh()];
  afterReading(() => {
    if (ticker === mine) readUpTo = now;
  });
}

export function beginWaiting(): void {
  if (waits++ > 0) return;
  readUpTo = performance.now();
  ticker = setTimeout(tick, TICK_MS).unref();
}

export function endWaiting(): void {
  if (--waits > 0) return;
  clearTimeout(ticker);
  ticker = undefined;
}

/** How long a reply took that is being read `now`. If we are late, only the time that it is known to have taken. */
export function replyMs(sentAt: number, now: number): number {
  const isLate = now - readUpTo > TICK_MS + SLACK_MS;
  return Math.max(0, (isLate ? readUpTo : now) - sentAt);
}
