import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Database } from '../../src/store/sqlite/database.js';
import { instanceName } from '../../src/store/files.js';
import { databaseFilesOf } from '../../src/store/sqlite/paths.js';
import { Cmd, manySensors, numberedEvent, startTestBmc, thresholdEvent } from '../support/bmc.js';
import {
  collector,
  daemonOn,
  databaseOf,
  hostEntry,
  log,
  monitor,
  polls,
  range,
  watch,
  writeConfig,
} from '../support/daemon.js';
import { runCtl } from '../support/process.js';
import { freeTcpPort } from '../support/scratch.js';
import { until } from '../support/wait.js';

test('what is logged while the daemon is stopped comes at the next start', async () => {
  const bmc = await startTestBmc();
  log(bmc, 101);
  const daemon = await watch(bmc);
  log(bmc, 1);
  await daemon.forwards(1);
  expect(await daemon.stop()).toBe(0);
  log(bmc, 2, 3);
  await (await daemon.start()).forwards(3);
  expect(daemon.serials()).toEqual([1, 2, 3]);
});

test('a dead output delays no other, and catches up after a clear and a kill', async () => {
  const bmc = await startTestBmc();
  const port = await freeTcpPort();
  const daemon = await watch(bmc, `syslog=tcp://127.0.0.1:${port}`);
  log(bmc, ...range(1, 20));
  await daemon.forwards(20);
  await daemon.stop('SIGKILL');
  bmc.sel.clear();
  log(bmc, 21);
  await daemon.start();
  const server = await collector(port);
  await until(() => server.serials().includes(21));
  expect(server.serials()).toEqual(range(1, 21));
});

test("a corrected address takes over the dead output's backlog", async () => {
  const bmc = await startTestBmc();
  const daemon = await daemonOn(bmc.flags).start(`syslog=tcp://127.0.0.1:${await freeTcpPort()}`);
  log(bmc, 1, 2);
  await daemon.forwards(2);
  await daemon.stop();
  const port = await freeTcpPort();
  const server = await collector(port);
  await daemon.start(`syslog=tcp://127.0.0.1:${port}`);
  await until(() => server.serials().length === 2);
  expect([server.serials(), daemon.serials()]).toEqual([
    [1, 2],
    [1, 2],
  ]);
});

test('the bound on size drops the oldest, and the output that missed them is told how many', async () => {
  const bmc = await startTestBmc();
  const port = await freeTcpPort();
  const daemon = await watch(bmc, `syslog=tcp://127.0.0.1:${port}`, 'journalsize=64K');
  for (let last = 40; last <= 400; last += 40) {
    log(bmc, ...range(last - 39, last));
    await daemon.forwards(last);
  }
  expect((await daemon.reports('dropped')).severity).toBe('alert');
  const server = await collector(port);
  const missed = () => 400 - server.serials().length;
  const counts = () => [...server.text().matchAll(/"count":(\d+)/g)].map(([, count]) => Number(count));
  await until(() => server.serials().includes(400) && counts().some((count) => count >= missed()));
  expect(server.serials()).toEqual(range(missed() + 1, 400));
  expect(Math.max(...counts())).toBe(missed());
  await daemon.stop();
  expect(statSync(databaseOf(daemon)).size).toBeLessThan(200_000);
});

test('age drops an event only once every output has it', async () => {
  const bmc = await startTestBmc();
  const port = await freeTcpPort();
  const daemon = await watch(bmc, `syslog=tcp://127.0.0.1:${port}`, 'journalage=1s');
  const history = async () => (await runCtl(['--statedir', daemon.statedir, 'history'])).stdout;
  log(bmc, 1, 2, 3);
  await daemon.forwards(3);
  await polls(bmc, 30);
  expect((await history()).match(/Inlet Temp/g)).toHaveLength(3);
  const server = await collector(port);
  await until(async () => (await history()) === '');
  expect([server.serials(), daemon.statuses()]).toEqual([[1, 2, 3], []]);
});

test("a flood pushes out its own host's least severe events, and the backlog counts what is left", async () => {
  const [quiet, noisy] = [await startTestBmc(), await startTestBmc()];
  const [port, { word, metric }] = [await freeTcpPort(), await monitor()];
  const config = writeConfig({
    hosts: [hostEntry(quiet, 'quiet'), hostEntry(noisy, 'noisy')],
    rules: [{ match: { host: 'noisy', direction: 'deasserted' }, severity: 'alert' }],
  });
  const words = [`syslog=tcp://127.0.0.1:${port}`, 'journalsize=64K', word];
  const daemon = await daemonOn(['--config', config], words).start();
  log(quiet, 1000);
  const deassertion = Buffer.from(numberedEvent(1001));
  deassertion[12] |= 0x80;
  noisy.sel.add(deassertion);
  await Promise.all([daemon.forwards(1000), daemon.forwards(1001)]);
  log(noisy, ...range(1, 400));
  await daemon.forwards(400);
  await daemon.reports('dropped');
  await daemon.stop();
  expect(daemon.serials()).toHaveLength(402);

  await daemon.start();
  const backlog = () => metric('ipmievd_output_backlog_events{output="tcp');
  expect(await backlog()).toBeLessThan(120);
  expect(await metric('ipmievd_output_last_drop_timestamp_seconds')).toBeCloseTo(Date.now() / 1000, -3);
  const server = await collector(port);
  await until(async () => server.serials().includes(400) && (await backlog()) === 0);
  const [first, second, ...flood] = server.serials();
  expect(new Set([first, second])).toEqual(new Set([1000, 1001]));
  expect(flood).toEqual(range(401 - flood.length, 400));
});

test.each([
  ['overwritten', (bytes) => Buffer.alloc(bytes.length, 'rubbish ')],
  ['cut in half', (bytes) => bytes.subarray(0, bytes.length / 2)],
  ['emptied', () => Buffer.alloc(0)],
])(
  'a database that was %s is set aside with an alert, and what was logged since is forwarded',
  async (_, damage) => {
    const bmc = await startTestBmc();
    bmc.sel.add(numberedEvent(101), { time: bmc.sel.time() - 3600 });
    const daemon = await watch(bmc);
    await daemon.stop();
    const path = databaseOf(daemon);
    const damaged = damage(readFileSync(path));
    writeFileSync(path, damaged);
    log(bmc, 1);
    await (await daemon.start()).forwards(1);
    expect([daemon.serials(), (await daemon.reports('state-damaged')).severity]).toEqual([[1], 'alert']);
    const aside = readdirSync(daemon.statedir).find((name) => /damaged-.*Z$/.test(name));
    expect(readFileSync(join(daemon.statedir, aside))).toEqual(damaged);
  },
);

test('positions are saved from a database whose journal is damaged', async () => {
  const bmc = await startTestBmc();
  const daemon = await watch(bmc);
  log(bmc, 1);
  await daemon.forwards(1);
  await daemon.stop();
  const path = databaseOf(daemon);
  // The journal's root is the second page.
  writeFileSync(path, readFileSync(path).fill(0xee, 4096, 8192));
  log(bmc, 2);
  await (await daemon.start()).forwards(2);
  expect([daemon.serials(), daemon.statuses()]).toEqual([[1, 2], ['state-damaged']]);
});

test.each([
  [1, 'c096b6a908b167b7-1'],
  [2, '8826661b000f2532-1'],
])(
  'format version %i is opened, and its position, sensors, journal and cursors go on',
  async (version, id) => {
    const bmc = await startTestBmc({
      identity: { guid: Buffer.from('52989695175925fd49d862593c9fdd60', 'hex') },
      sdr: manySensors(4),
      sel: { clock: () => 1_790_000_000 },
    });
    log(bmc, 101, 1, 2);
    bmc.sel.add(thresholdEvent({ sensor: 2, reading: 3, threshold: 0 }));
    const port = await freeTcpPort();
    const server = await collector(port);
    const daemon = daemonOn(bmc.flags, [`syslog=tcp://127.0.0.1:${port}`, 'journalage=3650d']);
    const dump = readFileSync(new URL(`state-v${version}.sql`, import.meta.url), 'utf8');
    const database = new Database(
      databaseFilesOf(daemon.statedir, instanceName(`127.0.0.1:${bmc.port}`)).database,
      'write',
    );
    database.exec(dump.replaceAll('BMC_PORT', String(bmc.port)).replaceAll('SYSLOG_PORT', String(port)));
    database.close();

    await (await daemon.start()).forwards(3);
    await until(() => server.serials().includes(3));
    expect([server.serials(), daemon.serials(), daemon.statuses()]).toEqual([[1, 2, 3], [3], []]);
    expect(server.text()).toContain(`"id":"${id}"`);
    expect([daemon.events()[0].sensor, bmc.count(Cmd.getSdr)]).toEqual(['Temp 2', 0]);
  },
);

test('a database from a newer version is refused and left alone', async () => {
  const daemon = await watch(await startTestBmc());
  await daemon.stop();
  const path = databaseOf(daemon);
  const database = new Database(path, 'write');
  database.exec('PRAGMA user_version = 99; PRAGMA wal_checkpoint(TRUNCATE)');
  database.close();
  const before = readFileSync(path);
  expect(await daemon.launch().process.exited).toBe(1);
  expect(daemon.process.stderr).toMatch(/format version 99, from a newer ipmievd/);
  expect(readFileSync(path)).toEqual(before);
});

test('instances with different targets share a state folder; a second one for the same target is refused', async () => {
  const [first, second] = [await startTestBmc(), await startTestBmc()];
  const one = await watch(first);
  const two = await daemonOn(second.flags, [], one.statedir).start();
  log(first, 1);
  log(second, 2);
  await Promise.all([one.forwards(1), two.forwards(2)]);
  const again = daemonOn(first.flags, [], one.statedir).launch().process;
  expect(await again.exited).toBe(1);
  expect(again.stderr).toContain(`already running: process ${one.process.child.pid}`);
  expect([one.serials(), two.serials()]).toEqual([[1], [2]]);
});

test('a host that moves from -H into a config file keeps its position', async () => {
  const bmc = await startTestBmc();
  log(bmc, 101);
  const alone = await watch(bmc);
  await alone.stop();
  log(bmc, 1);
  const fleet = await daemonOn(
    ['--config', writeConfig({ hosts: [hostEntry(bmc, 'a')] })],
    [],
    alone.statedir,
  ).start();
  await fleet.forwards(1);
  await polls(bmc);
  expect(fleet.serials()).toEqual([1]);
});
