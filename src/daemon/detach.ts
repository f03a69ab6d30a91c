// Node cannot fork. The parent starts itself again in a new session, and they talk over Node's IPC channel.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Source } from '../config/index.js';
import type { Signals } from './signals.js';

const DETACHED = 'IPMIEVD_DETACHED';

/** Starts the daemon, and resolves with its problems: none once start-up has succeeded, or we have stopped it. */
export function detach(source: Source, signals: Signals): Promise<string[]> {
  // Secrets go over the channel, so the daemon's command line never shows them.
  const child = spawn(process.execPath, [...process.execArgv, process.argv[1]!], {
    detached: true,
    cwd: '/',
    env: { ...process.env, [DETACHED]: '1' },
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  void signals.stopped.then(() => child.kill());
  return new Promise((resolve) => {
    child.on('message', (problems: string[]) => {
      // After a failure, wait until the pidfile and the session are gone.
      if (problems.length > 0) child.removeAllListeners('close').on('close', () => resolve(problems));
      else resolve(problems);
    });
    child.on('error', (error) => resolve([`cannot start the daemon: ${error.message}`]));
    child.on('close', (status, signal) =>
      resolve(
        signals.isStopped
          ? []
          : [`the daemon ended during start-up (${signal ?? `status ${status}`}); try nodaemon to see why`],
      ),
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
export function tellParent(problems: readonly string[]): Promise<void> {
  return new Promise((resolve) => {
    if (process.connected) process.send?.(problems, undefined, {}, () => resolve());
    else resolve();
  });
}
