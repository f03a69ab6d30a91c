import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cmd, numberedEvent, serialOf, type TestBmc } from './bmc.js';
import { startDaemon } from './process.js';
import { scratchDir } from './scratch.js';
import { until } from './wait.js';

export const range = (from: number, to: number) =>
  Array.from({ length: to - from + 1 }, (_, index) => from + index);

/** Logs events that `serials()` gives back as these numbers. */
export function log(bmc: Pick<TestBmc, 'sel'>, ...serials: number[]) {
  for (const serial of serials) bmc.sel.add(numberedEvent(serial));
}

/** Waits until the BMC has been asked for its SEL's state so many more times. */
export async function polls(bmc: Pick<TestBmc, 'count'>, count = 6) {
  const target = bmc.count(Cmd.getSelInfo) + count;
  await until(() => bmc.count(Cmd.getSelInfo) >= target, `${count} polls`);
}

export function writeConfig(config: object | string, path = join(scratchDir(), 'ipmievd.yaml')) {
  writeFileSync(path, typeof config === 'string' ? config : JSON.stringify(config), { mode: 0o600 });
  return path;
}

/** A host of a config file. */
export function hostEntry({ connection }: TestBmc, name: string) {
  const { host, port, user, password } = connection;
  return { host: `${host}:${port}`, name, interface: connection.interface, user, password };
}

/** The real daemon in the foreground, with JSON on stderr. It can be stopped and started on the same state. */
export function daemonOn(flags: string[], words: string[] = [], statedir = scratchDir()) {
  const runs: ReturnType<typeof startDaemon>[] = [];
  const lines = () =>
    runs
      .flatMap(({ stderr }) =>
        stderr
          .split('\n')
          .slice(0, -1)
          .filter((line) => line.startsWith('{')),
      )
      .map((line) => JSON.parse(line));
  const daemon = {
    statedir,
    get process() {
      return runs.at(-1)!;
    },
    launch(...more: string[]) {
      const timeout = [...words, ...more].some((word) => word.startsWith('timeout=')) ? [] : ['timeout=0.1'];
      runs.push(
        startDaemon([
          ...flags,
          'sel',
          'nodaemon',
          'format=json',
          `statedir=${statedir}`,
          ...timeout,
          ...words,
          ...more,
        ]),
      );
      return daemon;
    },
    async start(...more: string[]) {
      await daemon.launch(...more).process.sees('Waiting for events...');
      return daemon;
    },
    stop: (signal?: NodeJS.Signals) => daemon.process.stop(signal),
    /** Of all runs. */
    events: (kind = 'sel') => lines().filter((line) => line.kind === kind),
    serials: () => daemon.events().map(({ raw }) => serialOf(raw)),
    statuses: () => daemon.events('status').map(({ status }) => status),
    forwards: (serial: number) =>
      until(
        () => daemon.serials().includes(serial),
        () => `event ${serial} in:\n${daemon.process.stderr.slice(-3000)}`,
      ),
    reports: (word: string, limitMs?: number) =>
      until(
        () => daemon.events('status').find(({ status }) => status === word),
        () => `the status "${word}" in:\n${daemon.process.stderr.slice(-3000)}`,
        limitMs,
      ),
  };
  return daemon;
}

/** Short timeouts, so that outages are noticed soon. */
export const IMPATIENT = ['-N', '0.3', '-R', '3'];

export const watch = (bmc: TestBmc, ...words: string[]) =>
  daemonOn([...bmc.flags, ...IMPATIENT], words).start();
