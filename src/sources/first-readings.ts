// A BMC's first reading, of its whole SEL and SDR, holds them in memory. Ten thousand at once would take
// several times the memory of all later work, and finish no sooner.

const PLACES = 400;
/** A reader that takes longer gives up its place and goes on, so that slow BMCs keep no other out for long. */
const LONGEST_STAY_MS = 10_000;

/** Oldest first. */
const inside = new Set<{ readonly since: number }>();

/** Returns a function to leave with, or undefined if there is no place now. */
export function enterTurnstile(): (() => void) | undefined {
  const now = performance.now();
  for (const stay of inside) {
    if (now - stay.since < LONGEST_STAY_MS) break;
    inside.delete(stay);
  }
  if (inside.size >= PLACES) return undefined;
  const stay = { since: now };
  inside.add(stay);
  return () => void inside.delete(stay);
}
