import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ownOrSystem } from '../../../src/ctl/state/instances.js';
import { filesOf, instanceName } from '../../../src/store/files.js';
import { databaseFilesOf } from '../../../src/store/sqlite/paths.js';
import type { Report } from '../../../src/store/report.js';
import { startTestBmc } from '../../support/bmc.js';
import { daemonOn, hostEntry, IMPATIENT, log, monitor, watch, writeConfig } from '../../support/daemon.js';
import { runCtl } from '../../support/process.js';
import { freeTcpPort, scratchDir } from '../../support/scratch.js';
import { until } from '../../support/wait.js';

const status = (statedir: string, ...args: string[]) => runCtl(['--statedir', statedir, 'status', ...args]);

async function rows(statedir: string, ...args: string[]) {
  const result = await status(statedir, '--json', ...args);
  const lines = result.stdout.split('\n').slice(0, -1);
  return { ...result, rows: lines.map((line) => JSON.parse(line)) };
}

/** A stand-in for a daemon in a state that is hard to bring about. It gives the replies in turn. */
async function answering(...replies: string[]) {
  const statedir = scratchDir();
  const instance = instanceName('stand-in');
  const files = { ...filesOf(statedir, instance), ...databaseFilesOf(statedir, instance) };
  writeFileSync(files.database, '');
  const server = createServer((socket) => socket.end(replies.length > 1 ? replies.shift()! : replies[0]!));
  await once(server.listen(files.socket), 'listening');
  onTestFinished(() => void server.close());
  return statedir;
}

const report = (changes: Partial<Report>) =>
  JSON.stringify({ pid: 7, alive: true, journalBytes: 0, hosts: [], outputs: [], ...changes });

test('a healthy daemon shows its host and output, and is wrong once it is killed', async () => {
  const bmc = await startTestBmc({ sel: { capacity: 10 } });
  const daemon = await watch(bmc);
  log(bmc, 1);
  await daemon.forwards(1);
  const shown = await status(daemon.statedir);
  expect(shown.stdout).toMatch(/127\.0\.0\.1 +up +[\d-]{10} [\d:]{8} +10% +[\d-]{10} [\d:]{8} +-/);
  expect(shown.stdout).toMatch(new RegExp(`running +${daemon.process.child.pid}[^]*stderr +up`));
  expect(shown.status).toBe(0);

  await daemon.stop('SIGKILL');
  expect(await status(daemon.statedir)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/no daemon is running/),
  });
  expect((await status(daemon.statedir, '--alive')).status).toBe(1);
});

test('a dead host, an overflowed SEL and a down output come first, and leave the daemon alive', async () => {
  const [good, dead, full] = await Promise.all([startTestBmc(), startTestBmc(), startTestBmc()]);
  dead.goDown();
  full.sel.overflow = true;
  const hosts = [hostEntry(good, '=good'), hostEntry(dead, 'dead'), hostEntry(full, 'full')];
  const output = `tcp://127.0.0.1:${await freeTcpPort()}`;
  const daemon = await daemonOn(
    ['--config', writeConfig({ hosts }), ...IMPATIENT],
    [`syslog=${output}`],
  ).start();
  await daemon.process.sees('is down');
  await daemon.reports('unreachable');

  const all = await rows(daemon.statedir);
  expect(all.status).toBe(1);
  expect(all.rows).toMatchObject([
    { ok: false, name: output, state: 'down', backlog: expect.any(Number), lasterror: expect.any(String) },
    { ok: false, name: 'dead', state: 'unreachable', lasterror: expect.any(String) },
    { ok: false, name: 'full', state: 'up', overflow: true },
    { ok: true, kind: 'daemon' },
    { ok: true, name: 'stderr' },
    { ok: true, name: '=good' },
  ]);
  expect((await status(daemon.statedir, '--alive')).status).toBe(0);
  const { stdout } = await status(daemon.statedir, '-c', '-H', '=GOOD');
  expect(stdout.match(/^host,.*/gm)).toEqual([expect.stringContaining(",'=good,true,up,")]);
  expect(await status(daemon.statedir, '-H', 'other')).toMatchObject({
    status: 1,
    stderr: 'no running daemon watches "other"\n',
  });
});

test('a stopped instance beside a running one is wrong only when --config asks for it', async () => {
  const statedir = join(scratchDir(), 'a folder too long for the address of a socket '.repeat(3).trim());
  const config = writeConfig({ statedir, hosts: [hostEntry(await startTestBmc(), 'old')] });
  await (await daemonOn(['--config', config], [], statedir).start()).stop();
  await daemonOn((await startTestBmc()).flags, [], statedir).start();
  const all = await until(async () => rows(statedir).then((result) => result.status === 0 && result));
  expect(all).toMatchObject({ stdout: expect.stringMatching(/"stopped"/) });
  expect(await runCtl(['--config', config, 'status'])).toMatchObject({
    status: 1,
    stdout: expect.not.stringContaining('running'),
  });
});

test('a killed daemon beside a running one is a problem until it is restarted or forgotten', async () => {
  const killed = await watch(await startTestBmc());
  const { statedir } = killed;
  await daemonOn((await startTestBmc()).flags, [], statedir).start();
  const forget = (...args: string[]) => runCtl(['--statedir', statedir, 'forget', ...args]);
  const well = () => until(async () => (await status(statedir)).status === 0);
  await killed.stop('SIGKILL');
  const shown = await rows(statedir);
  expect([shown.status, shown.rows[0]]).toMatchObject([
    1,
    { ok: false, state: 'stopped', lasterror: expect.stringContaining('ipmievctl forget') },
  ]);
  const { name } = shown.rows[0];
  await killed.start();
  await well();
  expect(await forget(name)).toMatchObject({ status: 1, stderr: expect.stringContaining('is running') });

  await killed.stop('SIGKILL');
  expect(await killed.launch('-P', 'wrong').process.exited).toBe(1);
  expect((await status(statedir)).status).toBe(1);
  expect(await forget('other')).toMatchObject({ status: 1, stderr: expect.stringContaining(name) });
  expect(await forget()).toMatchObject({ status: 0, stdout: expect.stringContaining(name) });
  await well();
});

test.each([
  ['a misspelt key', (statedir) => JSON.stringify({ statedir, hots: [] })],
  ['bad syntax', (statedir) => `# statedir: /old\nhosts: [a\nstatedir: ${statedir} # here\n`],
])('%s in the file fails a reload, which shows, and stops neither status nor history', async (_, broken) => {
  const [bmc, statedir, { word, metric }] = [await startTestBmc(), scratchDir(), await monitor()];
  const good = { statedir, hosts: [hostEntry(bmc, 'a')] };
  const config = writeConfig(good);
  const daemon = await daemonOn(['--config', config], [word], statedir).start();
  const ctl = (command: string) => runCtl(['--config', config, command]);
  log(bmc, 1);
  await daemon.forwards(1);
  writeConfig(broken(statedir), config);
  expect(await ctl('history')).toEqual({
    status: 0,
    stdout: expect.stringContaining('Inlet Temp'),
    stderr: expect.stringContaining(`${config}:`),
  });

  daemon.process.child.kill('SIGHUP');
  await daemon.process.sees('Not reloaded');
  expect(await ctl('status')).toMatchObject({ status: 1, stdout: expect.stringContaining('reload failed') });
  expect(await metric('ipmievd_last_reload_successful')).toBe(0);
  writeConfig(good, config);
  daemon.process.child.kill('SIGHUP');
  await daemon.process.sees('Reloaded');
  expect([(await ctl('status')).status, await metric('ipmievd_last_reload_successful')]).toEqual([0, 1]);
});

test('a daemon that hangs is neither well nor alive', async () => {
  const daemon = await watch(await startTestBmc());
  daemon.process.child.kill('SIGSTOP');
  const [all, alive] = await Promise.all([rows(daemon.statedir), status(daemon.statedir, '--alive')]);
  expect(all).toMatchObject({ status: 1, rows: [{ state: 'hung' }] });
  expect(alive.status).toBe(1);
});

test.each([
  ['an unwritable state', [report({ stateError: 'disk\nfull' })], 1, 0, 'cannot write the state: disk full'],
  ['stalled polling', [report({ alive: false })], 1, 1, 'stalled'],
  ['an answer that is cut off', ['{"pid":'], 1, 1, 'cannot be understood'],
  ['a daemon that is busy at first', ['', report({})], 0, 0, 'running'],
])('%s', async (_, replies, exit, aliveExit, text) => {
  const statedir = await answering(...replies);
  expect(await status(statedir)).toMatchObject({ status: exit, stdout: expect.stringContaining(text) });
  expect((await status(statedir, '--alive')).status).toBe(aliveExit);
});

test('a folder without state is named', async () => {
  const statedir = join(scratchDir(), 'none');
  expect(await runCtl(['status', `statedir=${statedir}`])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`no daemon has kept state in ${statedir}`),
  });
});

test("a user with no state of their own is shown the machine's, or why not", () => {
  const [own, system] = [{ statedir: join(scratchDir(), 'own') }, scratchDir()];
  expect(ownOrSystem(own, system)).toEqual(own);
  const { database } = databaseFilesOf(system, instanceName('ipmi0'));
  writeFileSync(database, '');
  expect(ownOrSystem(own, system)).toEqual({ statedir: system });
  expect(() => ownOrSystem(own, database)).toThrow(`cannot read the state folder ${database}`);
  mkdirSync(own.statedir);
  writeFileSync(databaseFilesOf(own.statedir, instanceName('bmc1:623')).database, '');
  expect(ownOrSystem(own, system)).toEqual(own);
});
