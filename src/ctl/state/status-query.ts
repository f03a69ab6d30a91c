// Asks a daemon for its report.
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCause } from '../../config/errors.js';
import { illnessesOf, reloadTroublesOf } from '../../store/health.js';
import { shortAddress, type Report } from '../../store/report.js';

/** Within the ten seconds that the container's health check allows. */
const PATIENCE_MS = 5000;
const RETRY_MS = 100;
const UNCLEAN_END = 'it was killed or crashed; start it again, or run "ipmievctl forget"';

export type Answer =
  | { readonly state: 'running' | 'stalled'; readonly report: Report; readonly error?: string }
  | { readonly state: 'stopped' | 'hung' | 'unknown'; readonly report?: undefined; readonly error?: string };

async function receive(path: string, signal: AbortSignal): Promise<string> {
  const short = shortAddress(path);
  const socket = connect({ path: short.address, signal });
  socket.setTimeout(PATIENCE_MS, () => socket.destroy(Object.assign(new Error(), { code: 'ETIMEDOUT' })));
  try {
    return await text(socket);
  } finally {
    short.release();
  }
}

function understand(reply: string): Answer {
  try {
    const report = JSON.parse(reply) as Report;
    if (Array.isArray(report.hosts) && Array.isArray(report.outputs)) {
      const error = [...illnessesOf(report), ...reloadTroublesOf(report)].join('; ') || undefined;
      return { state: report.alive ? 'running' : 'stalled', report, error };
    }
  } catch {
    // Cut off, or not ours.
  }
  return { state: 'unknown', error: 'its answer cannot be understood' };
}

export async function askDaemon(path: string, signal: AbortSignal): Promise<Answer> {
  // A daemon with too many clients hangs up on the next one.
  for (const end = performance.now() + PATIENCE_MS; performance.now() < end; await sleep(RETRY_MS)) {
    try {
      const reply = await receive(path, signal);
      if (reply) return understand(reply);
    } catch (error) {
      signal.throwIfAborted();
      const { code = '' } = error as NodeJS.ErrnoException;
      if (code === 'ENOENT') return { state: 'stopped' };
      if (code === 'ECONNREFUSED') return { state: 'stopped', error: UNCLEAN_END };
      if (['ETIMEDOUT', 'EAGAIN', 'ECONNRESET'].includes(code)) continue;
      const remedy = code === 'EACCES' ? "; run this as the daemon's user or as root" : '';
      return { state: 'unknown', error: `cannot ask ${path}: ${systemCause(error)}${remedy}` };
    }
  }
  return { state: 'hung', error: `no answer in ${PATIENCE_MS / 1000} s` };
}
