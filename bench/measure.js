// Clocks, and what /proc says of a process.
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

export const MB = 2 ** 20;

/** Seconds on a clock that all processes share. */
export const now = () => Number(process.hrtime.bigint()) / 1e9;

export const sum = (values) => values.reduce((total, value) => total + value, 0);

export function quantile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(share * values.length) - 1)];
}

/** User and system time of all threads. /proc/PID/stat counts in ticks, too coarse for an idle process. */
export function cpuSeconds(pid) {
  const ofThread = (id) => parseInt(readFileSync(`/proc/${pid}/task/${id}/schedstat`, 'utf8')) / 1e9;
  return sum(readdirSync(`/proc/${pid}/task`).map(ofThread));
}

function megabytes(path, key) {
  return new RegExp(`^${key}:\\s+(\\d+) kB`, 'm').exec(readFileSync(path, 'utf8'))[1] / 1024;
}

export const peakRss = (pid) => megabytes(`/proc/${pid}/status`, 'VmHWM');
export const rss = (pid) => megabytes(`/proc/${pid}/status`, 'VmRSS');
/** Counts a page that processes share once among them. */
export const pss = (pid) => megabytes(`/proc/${pid}/smaps_rollup`, 'Pss');

/** All that it has passed to `write` and its like, which leaves out datagrams. */
export const bytesWritten = (pid) =>
  Number(/^wchar: (\d+)/m.exec(readFileSync(`/proc/${pid}/io`, 'utf8'))[1]);

/** Node has raised the soft limit to the hard one, and so will its children. */
export const descriptorLimit = () =>
  Number(/^Max open files\s+(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1] ?? Infinity);

/** Resolves with whether `check` came true in time. */
export async function waitFor(check, limitSeconds, everyMs = 100) {
  for (const end = now() + limitSeconds; now() < end; await sleep(everyMs)) if (await check()) return true;
  return false;
}
