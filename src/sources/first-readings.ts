// A BMC's first reading, of its whole SEL and SDR, holds them in memory. Ten thousand at once would take
// several times the memory of all later work, and finish no sooner.

const PLACES = 400;
/** A reader that takes longer gives up its place and goes on, so that slow BMCs keep no other out for long. */
const LONGEST_TURN_MS = 10_000;

/** Oldest first. */
const underWay = new Set<{ readonly since: number }>();

/** Returns a function that ends it, or undefined if there is no place now. */
export function beginFirstReading(): (() => void) | undefined {
  const now = performance.now();
  for (const reading of underWay) {
    if (now - reading.since < LONGEST_TURN_MS) break;
    underWay.delete(reading);
  }
  if (underWay.size >= PLACES) return undefined;
  const reading = { since: now };
  underWay.add(reading);
  return () => void underWay.delete(reading);
}
