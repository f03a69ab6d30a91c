import { setImmediate as turn } from 'node:timers/promises';
import { onTestFinished, vi } from 'vitest';
import type { Connection } from '../../src/ipmi/connection.js';
import { createClient } from '../../src/transport/index.js';

const STEP_MS = 25;
/** Loopback delivers at once, so each turn of the event loop moves every datagram on. */
const TURNS_A_STEP = 6;

/** Until the test ends, timers and clocks run as fast as the sockets allow. Load cannot make anything late. */
export function useVirtualTime() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance', 'Date'] });
  vi.advanceTimersByTime(1);
  const clock = { running: true };
  const ticking = (async () => {
    while (clock.running) {
      for (let turns = 0; turns < TURNS_A_STEP; turns++) await turn();
      vi.advanceTimersByTime(STEP_MS);
    }
  })();
  onTestFinished(async () => {
    clock.running = false;
    await ticking;
    vi.useRealTimers();
  });
}

export const pass = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/** The virtual seconds that `work` takes. */
export async function secondsOf(work: () => Promise<unknown>) {
  const began = performance.now();
  await work();
  return (performance.now() - began) / 1000;
}

/** A client with no `-N` and no `-R`, unless `settings` has them. */
export async function plainClient(
  { connection }: { connection: Connection },
  settings: Partial<Connection> = {},
  keepAlive = false,
) {
  const client = await createClient({ ...connection, ...settings }, { keepAlive });
  onTestFinished(() => client.close());
  return client;
}
