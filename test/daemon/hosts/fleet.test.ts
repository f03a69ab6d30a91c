import { expect, test } from 'vitest';
import { Cmd, createModule, faults, startTestBmc, startTestHub, thresholdEvent } from '../../support/bmc.js';
import {
  collector,
  daemonOn,
  hostEntry,
  log,
  monitor,
  polls,
  range,
  writeConfig,
} from '../../support/daemon.js';
import { IPMIEVD, start, startDaemon } from '../../support/process.js';
import { freeTcpPort, scratchDir } from '../../support/scratch.js';
import { until } from '../../support/wait.js';

const startBmcs = (count: number) => Promise.all(range(1, count).map(() => startTestBmc()));
const logins = (bmc) => bmc.count({ netFn: 0x06, command: 0x3b });

test('a dead, a slow, a rejecting and a chattering BMC hold up no other', async () => {
  const [good, dead, slow, rejecting, chattering] = await startBmcs(5);
  dead.goDown();
  const hosts = Object.entries({ dead, slow, rejecting, chattering, good }).map(([name, bmc]) =>
    hostEntry(bmc, name),
  );
  hosts[2].password = 'wrong';
  const daemon = await daemonOn(['--config', writeConfig({ hosts })]).start();
  slow.delayMs = 900;
  log(slow, ...range(1000, 1500));
  chattering.sel.options.circular = true;
  chattering.on(
    Cmd.getSelEntry,
    faults.before(() => log(chattering, 500, 501)),
  );
  const attempts = rejecting.datagramCount;
  await daemon.forwards(501);
  for (const serial of [1, 2, 3]) {
    log(good, serial);
    await daemon.forwards(serial);
  }
  expect(daemon.serials()).not.toContain(1500);
  expect(rejecting.datagramCount).toBe(attempts);
  const troubles = daemon.events('status').filter(({ host }) => host === 'dead' || host === 'rejecting');
  expect(troubles.map(({ status }) => status)).toEqual(['rejected', 'unreachable']);
});

test('rules drop events and set their severity, and labels travel with them', async () => {
  const [a, b] = await startBmcs(2);
  const hosts = [hostEntry(a, 'a'), { ...hostEntry(b, 'b'), labels: { room: 'b12' } }];
  const rules = [
    { match: { host: 'a' }, drop: true },
    { match: { sensor: 'Inlet*' }, severity: 'alert' },
  ];
  const daemon = await daemonOn(['--config', writeConfig({ hosts, rules })]).start();
  log(a, 1);
  await polls(a);
  log(b, 2);
  await daemon.forwards(2);
  expect(daemon.events()).toMatchObject([{ host: 'b', severity: 'alert', labels: { room: 'b12' } }]);
});

test('SIGHUP keeps the sessions of unchanged hosts, and a bad file changes nothing', async () => {
  const [kept, removed, added] = await startBmcs(3);
  const file = writeConfig({ hosts: [hostEntry(kept, 'kept'), hostEntry(removed, 'removed')] });
  const daemon = await daemonOn(['--config', file]).start();
  const before = logins(kept);

  writeConfig({ hosts: [hostEntry(kept, 'kept'), hostEntry(added, 'added')] }, file);
  daemon.process.child.kill('SIGHUP');
  await daemon.process.sees('Reloaded: 2 hosts, 1 started, 1 stopped');
  expect(removed.requests.at(-1).command).toBe(0x3c);
  await polls(added);

  writeConfig('hosts:\n  - hots: nowhere\n', file);
  daemon.process.child.kill('SIGHUP');
  await daemon.process.sees('Not reloaded');
  log(removed, 1);
  log(kept, 2);
  log(added, 3);
  await Promise.all([daemon.forwards(2), daemon.forwards(3)]);
  expect([daemon.serials().sort((a, b) => a - b), logins(kept)]).toEqual([[2, 3], before]);
  expect(before).toBeGreaterThan(0);
});

test('a reload that fails halfway leaves hosts, rules, outputs and metrics as they were', async () => {
  const [kept, added] = await startBmcs(2);
  const [{ word, metric }, taken, port] = [await monitor(), await freeTcpPort(), await freeTcpPort()];
  const [server, other] = [await collector(port), await collector(taken)];
  const settings = {
    metrics: word.split('=')[1],
    syslog: [`tcp://127.0.0.1:${port}`],
    hosts: [hostEntry(kept, 'a')],
  };
  const file = writeConfig(settings);
  const daemon = await daemonOn(['--config', file]).start();
  const changed = {
    metrics: `127.0.0.1:${taken}`,
    syslog: [`tcp://127.0.0.1:${taken}`],
    hosts: [hostEntry(added, 'b')],
    rules: [{ match: {}, drop: true }],
  };
  writeConfig(changed, file);
  daemon.process.child.kill('SIGHUP');
  await daemon.process.sees('Not reloaded');
  log(kept, 1);
  await until(() => server.serials().includes(1));
  expect([await metric('ipmievd_last_reload_successful'), other.text(), added.datagramCount]).toEqual([
    0,
    '',
    0,
  ]);
});

test('--check validates without touching a BMC', async () => {
  const bmc = await startTestBmc();
  const good = startDaemon(['--config', writeConfig({ hosts: [hostEntry(bmc, 'a')] }), '--check']);
  const bad = startDaemon([
    '--config',
    writeConfig('timout: 5\nhosts:\n  - { host: a, pasword: b }\n'),
    '--check',
  ]);
  expect([await good.exited, await bad.exited, bmc.datagramCount]).toEqual([0, 1, 0]);
  expect(bad.stderr).toMatch(/:1:.*timeout[^]*:3:.*password/);
});

test('a rule whose sensor type can never match draws a warning', async () => {
  const sensortype = ['power supply', 'Drive Slot*', 'Power Suply'];
  const file = writeConfig({ hosts: ['127.0.0.1'], rules: [{ match: { sensortype }, drop: true }] });
  const check = startDaemon(['--config', file, '--check']);
  expect([await check.exited, check.stderr]).toEqual([
    0,
    'ipmievd: warning: rule 1: no sensor type matches "Power Suply"; did you mean "Power Supply"?\n',
  ]);
});

test('more BMCs than descriptors share sockets, and a hopeless limit is explained', async () => {
  const bmcs = await startBmcs(100);
  const file = writeConfig({ hosts: bmcs.map((bmc, index) => hostEntry(bmc, `n${index}`)) });
  const words = ['--config', file, 'nodaemon', 'timeout=1', `statedir=${scratchDir()}`];
  const limited = (limit: number) =>
    start('sh', ['-c', `ulimit -n ${limit}; exec "$@"`, 'sh', process.execPath, IPMIEVD, ...words]);

  const hopeless = limited(45);
  expect(await hopeless.exited).toBe(1);
  expect(hopeless.stderr).toContain('ulimit -n');

  const daemon = limited(120);
  await daemon.sees('Waiting for events...');
  for (const bmc of bmcs) bmc.sel.add(thresholdEvent());
  await until(() => daemon.stderr.match(/Inlet Temp/g)?.length === 100);
  expect(daemon.stderr).toContain('100 BMCs share sockets');
});

test("a bridged controller's SEL is polled and decoded with its device SDRs", async () => {
  const hub = await startTestHub();
  const card = createModule(0x72);
  hub.attach(0, card);
  const daemon = await daemonOn([...hub.flags, '-t', '0x72', '-b', '0']).start();
  const [record] = card.deviceSdrs.records.filter((each) => each[3] === 0x01);
  card.sel.add(thresholdEvent({ generator: 0x72, sensor: record[7], sensorType: record[12] }));
  const event = await until(() => daemon.events()[0]);
  expect(event.sensor).toBe(record.toString('latin1', 48));
});

test('a hub whose SEL cannot be read has its watches run on one session, and a change during a restart is reported', async () => {
  const hub = await startTestHub({ sel: false });
  const dtc = [{ name: 'dtc1', watches: [{ name: 'clocks', register: 9, schedule: '* * * * * *' }] }];
  hub.dtc.registers[9] = 0x0f;
  const daemon = daemonOn(['--config', writeConfig({ hosts: [{ ...hostEntry(hub, 'mch'), dtc }] })]).launch();
  await daemon.reports('sel-unreadable');
  await daemon.process.sees('Waiting for events...');
  await until(() => daemon.events('dtc').length === 1);
  expect(logins(hub)).toBe(1);
  await daemon.stop();
  hub.dtc.registers[9] = 0xff;
  daemon.launch();
  await until(() => daemon.events('dtc').length === 2);
  expect(daemon.events('dtc')[1]).toMatchObject({
    host: 'mch',
    watch: 'clocks',
    register: 9,
    value: 0xff,
    previous: 0x0f,
  });
});
