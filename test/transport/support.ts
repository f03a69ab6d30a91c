import { onTestFinished } from 'vitest';
import { NetFn, type Request } from '../../src/ipmi/command.js';
import type { Connection } from '../../src/ipmi/connection.js';
import { createClient } from '../../src/transport/index.js';

export const INTERFACES = ['lan', 'lanplus'] as const;

/** Long enough that a test passes only if nothing waits for it. */
export const NEVER = { replyTimeout: 3600 } as const;

/** For tests that wait for silence. The simulator shares our event loop, so load cannot make it late. */
export const HASTY = { replyTimeout: 0.05 } as const;

export const addRecord: Request = {
  name: 'Add SEL Entry',
  netFn: NetFn.storage,
  command: 0x44,
  data: Buffer.from('000002000000002000040104015932ff', 'hex'),
  repeatable: false,
};

/** A client that is closed when the running test ends. `lines` is its trace at `-vvv`. */
export async function clientFor(
  { connection }: { connection: Connection },
  settings: Partial<Connection> = {},
  keepAlive = false,
) {
  const lines: string[] = [];
  const tracer = { verbosity: 3, trace: (line: string) => void lines.push(line) };
  const client = await createClient({ ...connection, ...HASTY, ...settings }, { tracer, keepAlive });
  onTestFinished(() => client.close());
  return Object.assign(client, { lines });
}

/** Numbers from 0 to 1, the same for each seed. */
export function seededRandom(seed: number) {
  let state = Math.imul(seed, 0x9e3779b9);
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}
