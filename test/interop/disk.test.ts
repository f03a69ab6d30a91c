// The state on a disk that is really full, under syncs that really fail, and under a clock that steps.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, renameSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { instanceName } from '../../src/store/files.js';
import { databaseFilesOf } from '../../src/store/sqlite/paths.js';
import { writeVersion1 } from '../store/support.js';
import { startTestBmc } from '../support/bmc.js';
import {
  collector,
  daemonOn,
  databaseOf,
  hostEntry,
  log,
  monitor,
  polls,
  range,
  writeConfig,
} from '../support/daemon.js';
import { ROOT, run, runCtl, start } from '../support/process.js';
import { freeTcpPort, scratchDir } from '../support/scratch.js';
import { sleep, until } from '../support/wait.js';

const statusOf = ({ statedir }) => runCtl(['--statedir', statedir, 'status']);

/** A tmpfs of 2 MiB in a mount namespace of its own. `statedir` reaches it from outside. */
async function smallDisk() {
  const mount = scratchDir();
  const script = `mount -t tmpfs -o size=2m tmpfs ${mount} && echo mounted && exec sleep 600`;
  const holder = start('unshare', ['--mount', 'sh', '-c', script]);
  await holder.sees('mounted');
  const wrapper = ['nsenter', '--mount', '--target', String(holder.child.pid)];
  const statedir = `/proc/${holder.child.pid}/root${mount}`;
  const ballast = join(statedir, 'ballast');
  return {
    statedir,
    daemonOn: (flags: string[], words: string[] = []) => daemonOn(flags, words, mount, wrapper),
    sqlite3: (path: string, command: string) =>
      run(wrapper[0], [...wrapper.slice(1), 'sqlite3', join(mount, basename(path)), command]),
    fill: () => run('sh', ['-c', `cat /dev/zero >>${ballast}`]),
    free: () => rmSync(ballast),
  };
}

test('on a full disk it says so and stops advancing, and loses nothing when there is room again', async () => {
  const [bmc, disk] = [await startTestBmc(), await smallDisk()];
  const daemon = await disk.daemonOn(bmc.flags).start();
  await disk.fill();
  log(bmc, ...range(1, 700));
  await daemon.process.sees('Is the disk full?');
  expect(daemon.serials().length).toBeLessThan(700);
  disk.free();
  await daemon.forwards(700);
  await polls(bmc);
  expect(daemon.serials()).toEqual(range(1, 700));
  expect(daemon.process.stderr).toContain('the state can be written again');
});

/** Leaves no room at all: the log, which could be used again, is emptied first. */
async function fillUp(disk) {
  await disk.sqlite3(databaseOf(disk), 'PRAGMA busy_timeout = 5000; PRAGMA wal_checkpoint(TRUNCATE)');
  await disk.fill();
}

test('a reload that changes the output on a full disk is whole, and health returns with room alone', async () => {
  const [bmc, disk, { word, health }] = [await startTestBmc(), await smallDisk(), await monitor()];
  const ports = [await freeTcpPort(), await freeTcpPort()];
  const configFor = (port: number) => ({ syslog: [`tcp://127.0.0.1:${port}`], hosts: [hostEntry(bmc, 'a')] });
  const config = writeConfig(configFor(ports[0]));
  const daemon = await disk.daemonOn(['--config', config], [word]).start();
  log(bmc, 1);
  await daemon.forwards(1);
  await polls(bmc);
  await fillUp(disk);
  const server = await collector(ports[1]);
  writeConfig(configFor(ports[1]), config);
  daemon.process.child.kill('SIGHUP');
  await daemon.process.sees(/[Rr]eloaded/);
  await until(() => server.serials().includes(1));
  expect(await health()).toMatchObject({ status: 503, text: expect.stringContaining('full') });

  disk.free();
  await until(async () => (await health()).status === 200 && (await statusOf(disk)).status === 0);
  await daemon.stop();
  log(bmc, 2);
  await daemon.start();
  await until(() => server.serials().includes(2));
  expect(server.serials()).toEqual([1, 2]);
});

test('room is noticed though no event comes, and a reload works again', async () => {
  const [bmc, disk, { word, health }] = [await startTestBmc(), await smallDisk(), await monitor()];
  const port = await freeTcpPort();
  const daemon = await disk.daemonOn(bmc.flags, [word, `syslog=tcp://127.0.0.1:${port}`]).start();
  log(bmc, 1);
  await daemon.forwards(1);
  await polls(bmc);
  await fillUp(disk);
  await collector(port);
  await until(async () => (await health()).status === 503);
  disk.free();
  await until(async () => (await health()).status === 200);
  daemon.process.child.kill('SIGHUP');
  await daemon.process.sees('Reloaded');
});

test("a start on a full disk shows, can be stopped, and keeps SQLite's lock against .backup", async () => {
  const [bmc, disk] = [await startTestBmc(), await smallDisk()];
  const daemon = disk.daemonOn(bmc.flags);
  await (await daemon.start()).stop();
  const path = databaseOf(disk);
  await disk.sqlite3(path, 'PRAGMA user_version');
  await disk.fill();
  await daemon.launch().process.sees('Is the disk full?');
  disk.free();
  await daemon.process.sees('Waiting for events...');
  log(bmc, 1);
  await daemon.forwards(1);
  const copy = join(scratchDir(), 'copy.db');
  expect(await disk.sqlite3(path, `.backup ${copy}`)).toMatchObject({ status: 0, stderr: '' });
  expect(existsSync(`${path}-wal`)).toBe(true);
  await polls(bmc, 20);
  expect(daemon.statuses()).toEqual([]);

  await daemon.stop();
  await disk.sqlite3(path, 'PRAGMA user_version');
  await disk.fill();
  await daemon.launch().process.sees('Is the disk full?');
  expect(await statusOf(disk)).toMatchObject({ status: 1, stdout: expect.stringContaining('cannot write') });
  expect(await daemon.stop()).toBe(0);
});

test('a migration that fills the disk leaves version 1 whole, and ends when there is room', async () => {
  const [bmc, disk] = [await startTestBmc(), await smallDisk()];
  const [name, ballast] = [instanceName(`127.0.0.1:${bmc.port}`), join(disk.statedir, 'ballast')];
  const made = databaseFilesOf(scratchDir(), name).database;
  writeVersion1(made, range(1, 8).map(String));
  const path = databaseFilesOf(disk.statedir, name).database;
  copyFileSync(made, path);
  await disk.fill();
  // Enough to begin, and not to end.
  truncateSync(ballast, statSync(ballast).size - 200_000);
  const port = await freeTcpPort();
  const server = await collector(port);
  const daemon = disk.daemonOn(bmc.flags, [`syslog=tcp://127.0.0.1:${port}`]);
  const holds = async (sql: string) => (await disk.sqlite3(path, `PRAGMA user_version; ${sql}`)).stdout;
  await daemon.launch().process.sees('Is the disk full?');
  await daemon.stop('SIGKILL');
  expect(await holds('SELECT count(*) FROM positions WHERE length(ledger) = 57000')).toBe('1\n8\n');

  await daemon.launch().process.sees('Is the disk full?');
  disk.free();
  await until(() => server.serials().length === 2);
  await daemon.stop();
  expect(await holds('SELECT count(*) FROM records WHERE length(bytes) = 57000')).toBe('2\n8\n');
  expect([server.serials(), daemon.statuses()]).toEqual([[1, 2], []]);
});

test("sqlite3 finds ipmievctl's backup whole", async () => {
  const bmc = await startTestBmc();
  const daemon = await daemonOn(bmc.flags).start();
  log(bmc, ...range(1, 50));
  await daemon.forwards(50);
  const copy = join(scratchDir(), 'copy.db');
  expect((await runCtl(['--statedir', daemon.statedir, 'backup', copy])).status).toBe(0);
  const sql = 'PRAGMA integrity_check; PRAGMA user_version; SELECT count(*) FROM journal';
  expect((await run('sqlite3', [copy, sql])).stdout).toBe('ok\n2\n50\n');
});

function badSyncs() {
  const [library, fails, hangs] = ['bad-sync.so', 'fails', 'hangs'].map((name) => join(scratchDir(), name));
  execFileSync('cc', ['-shared', '-fPIC', '-o', library, `${ROOT}test/interop/support/bad-sync.c`]);
  const variables = [
    `LD_PRELOAD=${library}`,
    `SYNC_FAILS=${fails}`,
    `SYNC_HANGS=${hangs}`,
    'UV_USE_IO_URING=0',
  ];
  return { wrapper: ['env', ...variables], fails, hangs };
}

test('a failing sync draws one alert, and is unhealthy until it works', async () => {
  const [bmc, { wrapper, fails }, { word, health, metric }] = [
    await startTestBmc(),
    badSyncs(),
    await monitor(),
  ];
  const daemon = await daemonOn(bmc.flags, [word], scratchDir(), wrapper).start();
  writeFileSync(fails, '');
  for (const serial of [1, 2]) {
    log(bmc, serial);
    await polls(bmc, 15);
  }
  expect(daemon.process.stderr.match(/"alert".*cannot write the state.*sync/g)).toHaveLength(1);
  expect([(await health()).status, await metric('ipmievd_state_writable')]).toEqual([503, 0]);
  expect([(await statusOf(daemon)).status, daemon.serials()]).toEqual([1, []]);
  rmSync(fails);
  await daemon.forwards(2);
  expect([(await health()).status, daemon.serials()]).toEqual([200, [1, 2]]);
});

test('events that wait a minute show: for a sync as a failure, and for a dead receiver as a warning', async () => {
  const [bmc, { wrapper, hangs }, port] = [await startTestBmc(), badSyncs(), await freeTcpPort()];
  const [disk, receiver] = [await monitor(), await monitor()];
  const hung = await daemonOn(bmc.flags, [disk.word], scratchDir(), wrapper).start();
  const unheard = await daemonOn(bmc.flags, [receiver.word, `syslog=tcp://127.0.0.1:${port}`]).start();
  writeFileSync(hangs, '');
  log(bmc, 1);
  const waited = async ({ metric }) => (await metric('ipmievd_longest_wait_seconds')) > 60;
  await until(() => unheard.serials().length > 0);
  expect(await receiver.health()).toEqual({ status: 200, text: 'ok\n' });
  await sleep(58_000);
  await until(async () => (await waited(disk)) && waited(receiver));

  expect(await disk.health()).toEqual({
    status: 503,
    text: expect.stringMatching(/waited \d+ s for the disk/),
  });
  expect(await receiver.health()).toEqual({
    status: 200,
    text: expect.stringMatching(/waited \d+ s for tcp:/),
  });
  for (const daemon of [hung, unheard])
    expect(await statusOf(daemon)).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('have waited'),
    });
  rmSync(hangs);
  await collector(port);
  await until(async () => (await statusOf(hung)).status === 0 && (await statusOf(unheard)).status === 0);
});

test('steps of a year either way drop no undelivered event, and make none seem to wait', async () => {
  const [bmc, port, { word, health }] = [await startTestBmc(), await freeTcpPort(), await monitor()];
  const clock = join(scratchDir(), 'clock');
  const step = (offset: string) => {
    writeFileSync(`${clock}.new`, offset);
    renameSync(`${clock}.new`, clock);
  };
  step('+0');
  const preload = execFileSync('faketime', ['-m', 'now', 'printenv', 'LD_PRELOAD'], {
    encoding: 'utf8',
  }).trim();
  const wrapper = [
    'env',
    `LD_PRELOAD=${preload}`,
    `FAKETIME_TIMESTAMP_FILE=${clock}`,
    'FAKETIME_NO_CACHE=1',
    'FAKETIME_DONT_FAKE_MONOTONIC=1',
  ];
  const daemon = await daemonOn(
    bmc.flags,
    [word, `syslog=tcp://127.0.0.1:${port}`],
    scratchDir(),
    wrapper,
  ).start();
  for (const [index, offset] of ['+365d', '-365d', '+0'].entries()) {
    log(bmc, index + 1);
    await daemon.forwards(index + 1);
    step(offset);
    await polls(bmc, 25);
    expect(await health()).toEqual({ status: 200, text: 'ok\n' });
  }
  expect(new Set(daemon.events().map(({ received }) => received.slice(0, 4))).size).toBe(3);
  const server = await collector(port);
  await until(() => server.serials().includes(3));
  expect([server.serials(), daemon.statuses()]).toEqual([[1, 2, 3], []]);
});
