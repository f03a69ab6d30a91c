// A proxy whose back end is down accepts a connection, reads, and hangs up some seconds later. So nothing counts
// until a connection has lasted. This file is about the working receivers that would not let one last.

/** What a connection took is sent again if it ends sooner than this. */
export const PROOF_MS = 10_000;
/** A close that follows the first write as soon as this may be the answer to it. */
export const PROMPT_MS = 500;

/** How a connection ended. Times are from its start. */
export interface Ending {
  readonly ageMs: number;
  readonly firstWriteMs: number | undefined;
  readonly lastWriteMs: number | undefined;
  /** Whether it was closed in good order, promptly after a message that went alone. */
  readonly tookOne: boolean;
}

/** How to treat a connection, given how the one before it ended. */
export interface Approach {
  /** Send nothing until this age, then one message alone, to see whether the receiver closes after each. */
  readonly aloneAtMs?: number;
  /** Never be silent for longer than this while the proof is awaited. */
  readonly longestSilenceMs?: number;
  /** Whether the connection before was closed promptly after its first write. */
  readonly wasCutShort?: boolean;
}

export function nextApproach(used: Approach, ending: Ending): Approach {
  const { ageMs, firstWriteMs, lastWriteMs = 0, tookOne } = ending;
  if (tookOne) return { aloneAtMs: 0, wasCutShort: true };
  if (firstWriteMs !== undefined && ageMs - firstWriteMs < PROMPT_MS) {
    // A proxy gives up after a time, whatever it is sent. If silence makes a connection last, that is no proxy.
    return { aloneAtMs: used.wasCutShort ? PROOF_MS : undefined, wasCutShort: true };
  }
  const silenceMs = ageMs - lastWriteMs;
  // The receiver may close connections that are idle for this long.
  return silenceMs > PROMPT_MS && silenceMs < PROOF_MS ? { longestSilenceMs: silenceMs / 2 } : {};
}
