// The state's files are deleted, or exchanged for older ones.
import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { numberedEvent, startTestBmc } from '../support/bmc.js';
import { collector, daemonOn, databaseOf, log, monitor, polls, watch } from '../support/daemon.js';
import { runCtl } from '../support/process.js';
import { freeTcpPort, scratchDir } from '../support/scratch.js';
import { sleep, until } from '../support/wait.js';

/** Its first record is from long before the first start. */
async function bmcWithPast() {
  const bmc = await startTestBmc();
  bmc.sel.add(numberedEvent(101), { time: bmc.sel.time() - 3600 });
  return bmc;
}

function remove(statedir: string, pattern: RegExp) {
  for (const name of readdirSync(statedir)) if (pattern.test(name)) rmSync(join(statedir, name));
}

test.each([
  ['the database is deleted after a stop', 'SIGTERM', /\.db/],
  ['the database is deleted after a kill, and its log is left', 'SIGKILL', /\.db$/],
  ['the log is deleted after a kill', 'SIGKILL', /-(wal|shm)$/],
  ['all but the lock is deleted', 'SIGTERM', /(?<!\.lock)$/],
  ['all but the socket is deleted after a kill', 'SIGKILL', /(?<!\.sock)$/],
] as const)('if %s, it alerts once and forwards what was logged since', async (_, signal, pattern) => {
  const [bmc, { word, metric }] = [await bmcWithPast(), await monitor()];
  const daemon = await watch(bmc, word);
  await daemon.stop(signal);
  remove(daemon.statedir, pattern);
  log(bmc, 1);
  await (await daemon.start()).forwards(1);
  await daemon.stop();
  await daemon.start();
  await polls(bmc);
  expect([daemon.serials(), daemon.statuses()]).toEqual([[1], ['state-damaged']]);
  expect(await metric('ipmievd_state_last_damage_timestamp_seconds')).toBeCloseTo(Date.now() / 1000, -3);
});

test.each(['its own', 'a new'])('a copy without its log is noticed in %s folder', async (where) => {
  const bmc = await bmcWithPast();
  const first = await watch(bmc);
  const path = databaseOf(first);
  const copy = join(scratchDir(), basename(path));
  copyFileSync(path, copy);
  await first.stop();
  remove(first.statedir, where === 'a new' ? /./ : /\.db/);
  copyFileSync(copy, path);
  log(bmc, 1);
  await (await first.start()).forwards(1);
  expect([first.serials(), first.statuses()]).toEqual([[1], ['state-damaged']]);
});

test('what was unread or undelivered when the state was lost is read again', async () => {
  const [slow, undelivered, port] = [await bmcWithPast(), await bmcWithPast(), await freeTcpPort()];
  const daemons = [
    await watch(slow, 'timeout=600'),
    await watch(undelivered, `syslog=tcp://127.0.0.1:${port}`),
  ];
  await sleep(500);
  log(slow, 1);
  log(undelivered, 2);
  // Well before the stop, as records are stamped in seconds.
  await sleep(3000);
  for (const daemon of daemons) {
    await daemon.stop();
    remove(daemon.statedir, /\.db/);
  }
  const server = await collector(port);
  await Promise.all(daemons.map((daemon) => daemon.start()));
  await until(() => server.serials().length > 0 && daemons[0].serials().length > 0);
  expect([daemons[0].serials(), server.serials()]).toEqual([[1], [2]]);
});

test('if the last run seems to lie in the future, the whole SEL is forwarded', async () => {
  const bmc = await bmcWithPast();
  const daemon = await watch(bmc);
  await daemon.stop();
  remove(daemon.statedir, /(?<!\.lock)$/);
  const tomorrow = Date.now() / 1000 + 86_400;
  utimesSync(join(daemon.statedir, readdirSync(daemon.statedir)[0]), tomorrow, tomorrow);
  log(bmc, 1);
  await (await daemon.start()).forwards(1);
  expect(daemon.serials()).toEqual([101, 1]);
});

test.each([
  ['folder', (statedir) => rmSync(statedir, { recursive: true, maxRetries: 3 })],
  ['database', (statedir) => remove(statedir, /\.db$/)],
  ['log', (statedir) => remove(statedir, /-wal$/)],
])('a daemon whose %s is removed writes its whole state anew', async (_, harm) => {
  const [bmc, port] = [await bmcWithPast(), await freeTcpPort()];
  const daemon = await watch(bmc, `syslog=tcp://127.0.0.1:${port}`);
  const path = databaseOf(daemon);
  log(bmc, 1);
  await daemon.forwards(1);
  harm(daemon.statedir);
  await daemon.reports('state-damaged');
  await until(async () => (await runCtl(['--statedir', daemon.statedir, 'status', '--alive'])).status === 0);
  const second = daemonOn(bmc.flags, [], daemon.statedir).launch().process;
  expect([await second.exited, second.stderr]).toEqual([1, expect.stringContaining('already running')]);
  expect(existsSync(`${path}-wal`)).toBe(true);

  await daemon.stop('SIGKILL');
  log(bmc, 2);
  const server = await collector(port);
  await daemon.start();
  await until(() => server.serials().includes(2));
  expect([server.serials(), daemon.serials(), daemon.statuses()]).toEqual([
    [1, 2],
    [1, 2],
    ['state-damaged'],
  ]);
});

test.each(['a backup', 'nothing'])('a database overwritten in place with %s is noticed', async (content) => {
  const [bmc, port, backup] = [await bmcWithPast(), await freeTcpPort(), join(scratchDir(), 'backup')];
  const daemon = await watch(bmc, `syslog=tcp://127.0.0.1:${port}`);
  await runCtl(['--statedir', daemon.statedir, 'backup', backup]);
  log(bmc, 1);
  await daemon.forwards(1);
  writeFileSync(databaseOf(daemon), content === 'nothing' ? '' : readFileSync(backup));
  await daemon.reports('state-damaged', 5000);
  await polls(bmc, 15);
  await daemon.stop('SIGKILL');
  log(bmc, 2);
  const server = await collector(port);
  await daemon.start();
  await until(() => server.serials().includes(2));
  expect([[...new Set(server.serials())], daemon.statuses()]).toEqual([[1, 2], ['state-damaged']]);
});
