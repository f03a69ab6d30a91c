import { readFileSync } from 'node:fs';
import type { Settings } from '../../config/settings.js';
import { planSockets } from '../../sources/index.js';

/** For Node itself, the state, name lookups, and clients of the metrics and status sockets. */
const RESERVED = 48;
const MAX_HOSTS_A_SOCKET = 1024;

/** Node has already raised the soft limit as far as it may. */
function descriptorLimit(): number {
  try {
    return Number(
      /^Max open files\s+(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1] ?? Infinity,
    );
  } catch {
    return 1024;
  }
}

/** Has BMCs share sockets if descriptors are short, and returns a line that says so. Throws if even that fails. */
export function planDescriptors({ hosts, outputs }: Settings): string | undefined {
  const limit = descriptorLimit();
  const reserved = RESERVED + outputs.length;
  const available = limit - reserved;
  const remedy = `raise it to ${hosts.length + reserved} (ulimit -n, or LimitNOFILE= under systemd)`;
  if (available < Math.min(hosts.length, 1 + Math.ceil(hosts.length / MAX_HOSTS_A_SOCKET))) {
    throw new Error(`the limit of ${limit} open file descriptors is too low: ${remedy}`);
  }
  planSockets(hosts.length, available);
  if (hosts.length <= available) return undefined;
  return `${hosts.length} BMCs share sockets under the limit of ${limit} open file descriptors; for one each, ${remedy}`;
}
