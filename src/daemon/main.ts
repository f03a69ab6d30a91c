import { ConfigError, readCommandLine, type Source } from '../config/index.js';
import type { Settings } from '../config/settings.js';
import { messageOf } from '../ipmi/errors.js';
import { detach, isDetached, receiveSource, STOP_SIGNALS, tellParent } from './detach.js';
import type { Signals } from './run.js';
import { readSettings } from './settings-thread.js';

/** Listens from the first moment, so that an early signal is neither fatal nor missed. */
function listenForSignals(): Signals {
  let missedReload = false;
  let reload = (): unknown => (missedReload = true);
  process.on('SIGHUP', () => reload());
  return {
    stopped: new Promise((resolve) => STOP_SIGNALS.forEach((signal) => process.on(signal, () => resolve()))),
    onReload(listener) {
      reload = listener;
      if (missedReload) listener();
      missedReload = false;
    },
  };
}

async function run(source: Source, settings: Settings, signals: Signals): Promise<void> {
  const { runDaemon } = await import('./run.js');
  await runDaemon(source, settings, signals, async () => {
    if (isDetached()) await tellParent([]);
  });
}

async function check(settings: Settings): Promise<void> {
  const { loadDecodings } = await import('./decodings.js');
  const warn = (text: string): void => console.error(`ipmievd: warning: ${text}`);
  loadDecodings(settings, { say: (_, text) => warn(text) });
  settings.warnings.forEach(warn);
  const count = settings.hosts.length;
  console.log(
    `${settings.configFile ?? 'The command line'} is valid: ${count} ${count === 1 ? 'host' : 'hosts'}`,
  );
}

async function follow(argv: string[]): Promise<number> {
  if (isDetached()) {
    const signals = listenForSignals();
    const source = await receiveSource();
    await run(source, await readSettings(source), signals);
    return 0;
  }
  const invocation = await readCommandLine(argv);
  if (invocation.action === 'print') {
    const stream = invocation.status === 0 ? process.stdout : process.stderr;
    await new Promise((resolve) =>
      stream.on('error', resolve).write(`${invocation.text.trimEnd()}\n`, resolve),
    );
    return invocation.status;
  }
  const signals = listenForSignals();
  const settings = await readSettings(invocation.source);
  if (invocation.action === 'check') await check(settings);
  else if (!settings.daemon) await run(invocation.source, settings, signals);
  else {
    const problems = await detach(invocation.source);
    if (problems.length > 0) throw new ConfigError(...problems);
  }
  return 0;
}

function explain(error: unknown): string {
  // Node opens many modules at once, so this can come before we have looked at the limit.
  if ((error as NodeJS.ErrnoException).code !== 'EMFILE') return messageOf(error);
  return 'the limit of open file descriptors is too low: raise it (ulimit -n, or LimitNOFILE= under systemd)';
}

/** Returns the exit status. */
export async function main(argv: string[]): Promise<number> {
  try {
    return await follow(argv);
  } catch (error) {
    const problems = error instanceof ConfigError ? error.problems : [explain(error)];
    if (isDetached()) await tellParent(problems);
    else {
      const text = problems.map((problem) => `ipmievd: ${problem}\n`).join('');
      await new Promise((resolve) => process.stderr.on('error', resolve).write(text, resolve));
    }
    return 1;
  }
}
