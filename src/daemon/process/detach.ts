// Node cannot fork. The parent starts itself again in a new session, and they talk over Node's IPC channel.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Source } from '../../config/index.js';
import type { Signals } from './signals.js';

const DETACHED = 'IPMIEVD_DETACHED';

/** No problems means that start-up has succeeded, or that we have stopped it. */
interface Outcome {
  readonly problems: readonly string[];
  readonly warnings?: readonly string[];
}

export function detach(source: Source, signals: Signals): Promise<Outcome> {
  // Secrets go over the channel, so the daemon's command line never shows them.
  const child = spawn(process.execPath, [...process.execArgv, process.argv[1]!], {
    detached: true,
    cwd: '/',
    env: { ...process.env, [DETACHED]: '1' },
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  void signals.stopped.then(() => child.kill());
  return new Promise((resolve) => {
    child.on('message', (outcome: Outcome) => {
      // After a failure, wait until the pidfile and the session are gone.
      if (outcome.problems.length > 0) child.removeAllListeners('close').on('close', () => resolve(outcome));
      else resolve(outcome);
    });
    child.on('error', (error) => resolve({ problems: [`cannot start the daemon: ${error.message}`] }));
    child.on('close', (status, signal) =>
      resolve({
        problems: signals.isStopped
          ? []
          : [`the daemon ended during start-up (${signal ?? `status ${status}`}); try nodaemon to see why`],
      }),
    );
    // A child that is gone by now is reported by `close`.
    child.send(source, () => {});
  });
}

export function isDetached(): boolean {
  return process.env[DETACHED] === '1' && process.send !== undefined;
}

export async function receiveSource(): Promise<Source> {
  return (await once(process, 'message'))[0] as Source;
}

/** Lets the parent exit. */
export function tellParent(outcome: Outcome): Promise<void> {
  return new Promise((resolve) => {
    if (process.connected) process.send?.(outcome, undefined, {}, () => resolve());
    else resolve();
  });
}
