// The rsyslog snippets that we ship.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { numbersIn, openOutput, upTo } from '../output/support.js';
import { ROOT, start } from '../support/process.js';
import { freeTcpPort, scratchDir } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { isListening, runRsyslog } from './support/rsyslog.js';

const textOf = (file: string) => (existsSync(file) ? readFileSync(file, 'utf8') : '');

/** Runs a snippet with `logs` in place of /var/log, and connects an output to it. */
async function serve(name: string, transport: 'unix' | 'relp', logs = scratchDir()) {
  const dir = scratchDir();
  const [path, port] = [join(dir, 'socket'), await freeTcpPort()];
  const snippet = readFileSync(join(ROOT, 'config', name), 'utf8')
    .replaceAll('/var/log', logs)
    .replace('port="2514"', `address="127.0.0.1" port="${port}"`);
  const local = `module(load="imuxsock" SysSock.Use="off") input(type="imuxsock" Socket="${path}")`;
  const run = () => runRsyslog(dir, `global(net.enableDNS="off") ${local}\n${snippet}`);
  const server = run();
  await until(
    () => isListening(transport, path, port),
    () => server.stderr,
  );
  return { logs, server, run, ...(await openOutput({ transport, path, port })) };
}

/** A small file system in a mount namespace of its own, which ends with the running test. */
async function smallDisk() {
  const dir = scratchDir();
  const script = 'mount -t tmpfs -o size=64k tmpfs "$0" && echo mounted && exec sleep 600';
  const holder = start('unshare', ['--mount', 'sh', '-c', script, dir]);
  await holder.sees('mounted');
  return `/proc/${holder.child.pid}/root${dir}`;
}

test.each([
  ['rsyslog-local.conf', 'unix', 'ipmi.log', /ipmievd\[\d+\]: bmc1: event 1$/m],
  ['rsyslog-server.conf', 'relp', 'ipmi/bmc1.log', /^2026\S+ warning bmc1: event 1 \[event@32473 id="id-1"/],
] as const)('config/%s files an event', async (name, transport, file, line) => {
  const { logs, journal } = await serve(name, transport);
  journal.add(1);
  expect(await until(() => textOf(join(logs, file)))).toMatch(line);
});

test('the server files text as it is, and only in its own folder', async () => {
  const { logs, journal } = await serve('rsyslog-server.conf', 'relp');
  const msg = `$(echo a) \`echo b\` $dir; * /* %s \\n \\ '  " é -n`;
  journal.add(1, { msg, host: '..' });
  await journal.delivered();
  const files = execFileSync('find', [logs, '-type', 'f'], { encoding: 'utf8' }).trim().split('\n');
  expect(files).toEqual([expect.stringMatching(/\/ipmi\/[^/]+\.log$/)]);
  expect(textOf(files[0])).toContain(` warning ${msg} [event@`);
});

test('a host name too long for a file does not block the server', async () => {
  const { logs, journal } = await serve('rsyslog-server.conf', 'relp');
  journal.add(1, { host: 'x'.repeat(255) });
  await journal.delivered();
  expect(numbersIn(textOf(join(logs, `ipmi/${'x'.repeat(250)}.log`)))).toEqual([1]);
});

test.each([undefined, 'SIGTERM', 'SIGKILL'] as const)(
  'the server acknowledges nothing that a full disk refuses (restarted by: %s)',
  async (signal) => {
    const logs = await smallDisk();
    const [log, ballast] = [join(logs, 'ipmi/bmc1.log'), join(logs, 'ballast')];
    const { journal, output, server, run } = await serve('rsyslog-server.conf', 'relp', logs);
    const filed = () =>
      textOf(log)
        .match(/^2026.*\]$/gm)
        ?.flatMap(numbersIn) ?? [];
    journal.add(3);
    await journal.delivered();
    expect(() => writeFileSync(ballast, Buffer.alloc(65_536))).toThrow('ENOSPC');
    journal.add(100);
    await until(() => !output.up || journal.position === 103);
    expect(journal.position).toBeLessThanOrEqual(filed().length);
    expect(output.up).toBe(false);

    if (signal) await server.stop(signal);
    rmSync(ballast);
    if (signal) run();
    await journal.delivered();
    expect([...new Set(filed())]).toEqual(upTo(103));
  },
);

test('the server holds events for a file that it cannot open', async () => {
  const { logs, journal, output } = await serve('rsyslog-server.conf', 'relp');
  const log = join(logs, 'ipmi/bmc1.log');
  mkdirSync(log, { recursive: true });
  journal.add(2);
  await until(() => !output.up || journal.position > 0);
  expect(journal.position).toBe(0);
  rmSync(log, { recursive: true });
  await journal.delivered();
  expect(numbersIn(textOf(log))).toEqual([1, 2]);
});
