// Node cannot fork. The parent starts itself again in a new session, and they talk over Node's IPC channel.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Source } from '../config/index.js';

const DETACHED = 'IPMIEVD_DETACHED';
export const STOP_SIGNALS = ['SIGTERM', 'SIGINT', 'SIGQUIT'] as const;

/** Starts the daemon, and resolves with its problems: none once start-up has succeeded. */
export function detach(source: Source): Promise<string[]> {
  // Secrets go over the channel, so the daemon's command line never shows them.
  const child = spawn(process.execPath, [...process.execArgv, process.argv[1]!], {
    detached: true,
    cwd: '/',
    env: { ...process.env, [DETACHED]: '1' },
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  for (const signal of STOP_SIGNALS) process.on(signal, () => child.kill(signal));
  return new Promise((resolve) => {
    child.on('message', (problems: string[]) => {
      // After a failure, wait until the pidfile and the session are gone.
      if (problems.length > 0) child.removeAllListeners('close').on('close', () => resolve(problems));
      else resolve(problems);
    });
    child.on('error', (error) => resolve([`cannot start the daemon: ${error.message}`]));
    child.on('close', (status, signal) =>
      resolve(
        status === 0
          ? []
          : [`the daemon ended during start-up (${signal ?? `status ${status}`}); try nodaemon to see why`],
      ),
    );
    child.send(source);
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
