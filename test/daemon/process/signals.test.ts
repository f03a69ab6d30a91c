import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { startTestBmc } from '../../support/bmc.js';
import { daemonOn, hostEntry, log, polls, range, writeConfig } from '../../support/daemon.js';
import { startDaemon } from '../../support/process.js';
import { scratchDir } from '../../support/scratch.js';
import { sleep, until } from '../../support/wait.js';

/** Takes long enough to read for signals to arrive meanwhile. */
const longRules = range(1, 3000).map((index) => ({ match: { sensor: `none ${index}` }, drop: true }));

/** Node catches some signals itself, but never SIGHUP. */
const listens = (pid: number) =>
  until(() => /^SigCgt:\s+\w*[13579bdf]$/m.test(readFileSync(`/proc/${pid}/status`, 'utf8')));

/** Starts a parent whose daemon waits for a silent BMC, so that start-up lasts. */
async function detaching(rules: object[] = []) {
  const bmc = await startTestBmc();
  bmc.delayMs = 20_000;
  const file = writeConfig({ hosts: [{ ...hostEntry(bmc, 'a'), replytimeout: 10 }], rules });
  const cwd = dirname(file);
  const words = ['pidfile=pid', 'statedir=state', `syslog=unix://${cwd}/log`];
  return { bmc, pidfile: join(cwd, 'pid'), parent: startDaemon(['--config', file, ...words], { cwd }) };
}

test('a parent that is stopped while it reads the config file starts no daemon', async () => {
  const { bmc, pidfile, parent } = await detaching(longRules);
  await listens(parent.child.pid!);
  expect([await parent.stop(), existsSync(pidfile), bmc.datagramCount]).toEqual([0, false, 0]);
});

test('a parent that is stopped during start-up takes its daemon with it', async () => {
  const { bmc, pidfile, parent } = await detaching();
  await until(() => bmc.datagramCount > 0);
  expect([await parent.stop('SIGINT'), existsSync(pidfile)]).toEqual([0, false]);
});

test('a parent whose daemon is stopped during start-up does not report success', async () => {
  const { bmc, pidfile, parent } = await detaching();
  await until(() => bmc.datagramCount > 0);
  process.kill(Number(readFileSync(pidfile, 'utf8')));
  expect(await parent.exited).toBe(1);
  expect(parent.stderr).toContain('ended during start-up');
});

test('waiting for a password from a pipe can be interrupted', async () => {
  const fifo = join(scratchDir(), 'password');
  execFileSync('mkfifo', [fifo]);
  const daemon = startDaemon(['-H', '127.0.0.1', '-f', fifo, 'sel', '--check']);
  const writer = await open(fifo, 'w');
  await daemon.stop('SIGINT');
  await writer.close();
  expect(daemon.child.signalCode).toBe('SIGINT');
});

test('a burst of SIGHUPs is not a queue of reloads for a stop to wait behind', async () => {
  const bmc = await startTestBmc();
  const file = writeConfig({ hosts: [hostEntry(bmc, 'a')], rules: longRules });
  const daemon = await daemonOn(['--config', file], [`pidfile=${file}.pid`]).start();
  for (const _ of range(1, 40)) {
    daemon.process.child.kill('SIGHUP');
    await sleep(2);
  }
  daemon.process.child.kill('SIGINT');
  expect([await daemon.stop(), existsSync(`${file}.pid`)]).toEqual([0, false]);
  expect(daemon.process.stderr.split('Reloaded').length).toBeLessThan(10);
});

test('a reload that removes the host that start-up waits for ends start-up', async () => {
  const [good, silent] = await Promise.all([startTestBmc(), startTestBmc()]);
  silent.delayMs = 20_000;
  const file = writeConfig({
    hosts: [hostEntry(good, 'a'), { ...hostEntry(silent, 'b'), replytimeout: 10 }],
  });
  const daemon = daemonOn(['--config', file]).launch();
  await polls(good);
  writeConfig({ hosts: [hostEntry(good, 'a')] }, file);
  daemon.process.child.kill('SIGHUP');
  await daemon.process.sees('Waiting for events...');
  expect(daemon.process.stderr).toContain('Reloaded: 1 host, 0 started, 1 stopped');
});

test('a reload takes up a changed -S file, and keeps a host whose Kg key and files are unchanged', async () => {
  const kg = Buffer.alloc(20, 0xa5);
  const bmc = await startTestBmc({ kg });
  const file = writeConfig({
    hosts: [{ ...hostEntry(bmc, 'a'), kghex: kg.toString('hex'), sdrfile: 'sdr' }],
  });
  const dump = Buffer.concat(bmc.sdr.records);
  writeFileSync(join(dirname(file), 'sdr'), dump);
  const daemon = await daemonOn(['--config', file]).start();
  daemon.process.child.kill('SIGHUP');
  await daemon.process.sees('0 started');

  dump.write('Other', dump.indexOf('Inlet'));
  writeFileSync(join(dirname(file), 'sdr'), dump);
  daemon.process.child.kill('SIGHUP');
  await daemon.process.sees('1 started');
  log(bmc, 1);
  await daemon.forwards(1);
  expect(daemon.events()).toMatchObject([{ sensor: 'Other Temp' }]);
});

test('SIGUSR1 opens no debugger', async () => {
  const bmc = await startTestBmc();
  const daemon = await daemonOn(bmc.flags).start();
  daemon.process.child.kill('SIGUSR1');
  await polls(bmc);
  expect(daemon.process.stderr).not.toMatch(/debugger|inspector/i);
});
