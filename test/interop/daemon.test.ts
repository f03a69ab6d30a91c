// The main job, on a BMC, a sensor repository and a syslog server that are not ours.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { serialOf, startTestBmc, thresholdEvent } from '../support/bmc.js';
import { daemonOn, log, range } from '../support/daemon.js';
import { IPMIEVD, start, startDaemon } from '../support/process.js';
import { scratchDir } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { startIpmiSim } from './support/ipmi-sim.js';
import { startRsyslog } from './support/rsyslog.js';

/** The Dell's Inlet Temp, whose raw values are 128 above the degrees. */
const INLET = thresholdEvent({ reading: 178, threshold: 175 });
const LOGINS = [
  ...['NONE', 'PASSWORD', 'MD2', 'MD5'].map((type) => ['-I', 'lan', '-A', type]),
  ...[0, 1, 2, 3, 6, 7, 8, 11, 12].map((suite) => ['-I', 'lanplus', '-C', String(suite)]),
  ['-I', 'lanplus'],
];

function account({ host, port, user, password }) {
  const file = join(scratchDir(), 'passfile');
  writeFileSync(file, `${password}\n`, { mode: 0o600 });
  return ['-H', host, '-p', String(port), '-U', user, '-f', file];
}

test("over each authentication type and suite, a record arrives as local4 with the text of Debian's ipmievd", async () => {
  const sim = await startIpmiSim({ sdrFile: 'dell-r730.sdr' });
  const rsyslog = await startRsyslog('unix');
  const peer = start('/usr/sbin/ipmievd', ['-I', 'lanplus', '-C', '3', ...account(sim), 'sel', 'nodaemon']);
  await peer.sees('Waiting for events');
  const ours = () => rsyslog.messages().filter(({ msg }) => msg.includes('Inlet Temp'));
  for (const [index, login] of LOGINS.entries()) {
    const words = ['sel', 'nodaemon', 'timeout=0.2', `statedir=${scratchDir()}`, `syslog=${rsyslog.url}`];
    const daemon = startDaemon([...login, ...account(sim), ...words]);
    await daemon.sees('Waiting for events...');
    await sim.addRecord(INLET);
    await until(() => ours().length > index, `the event over ${login.join(' ')}`);
    expect(await daemon.stop()).toBe(0);
  }
  await peer.sees(/Inlet Temp.*\n/);
  const text = /^.*Inlet Temp.*$/m.exec(peer.stderr)[0];
  expect(text).toContain('(Reading 50 > Threshold 47 degrees C)');
  expect(ours()).toMatchObject(LOGINS.map(() => ({ facility: 'local4', tag: 'ipmievd', msg: text })));
});

test("clear= empties ipmi_sim's SEL once it is forwarded", async () => {
  const sim = await startIpmiSim({ sdrFile: 'dell-r730.sdr', selCapacity: 8 });
  const daemon = startDaemon([
    '-I',
    'lan',
    ...account(sim),
    'sel',
    'nodaemon',
    'timeout=0.2',
    'clear=50',
    `statedir=${scratchDir()}`,
  ]);
  await daemon.sees('Waiting for events...');
  for (const round of [1, 2]) {
    for (let count = 0; count < 4; count++) await sim.addRecord(INLET);
    await until(
      () => daemon.stderr.match(/SEL emptied/g)?.length === round,
      () => daemon.stderr,
    );
  }
  expect(daemon.stderr.match(/Inlet Temp/g)).toHaveLength(8);
  expect((await sim.ipmitool(['sel', 'info'])).stdout).toMatch(/Entries +: 0/);
});

test('as a daemon with no options, it logs to /dev/log and keeps its pidfile and state in the usual places', async () => {
  const sim = await startIpmiSim({ sdrFile: 'dell-r730.sdr' });
  const rsyslog = await startRsyslog('unix');
  const dev = join(scratchDir(), 'dev');
  mkdirSync(dev);
  // The PID namespace ends the daemon with the shell, should the test fail.
  const script = `set -e
    touch ${dev}/null; mount --bind /dev/null ${dev}/null; ln -s ${rsyslog.path} ${dev}/log; mount --rbind ${dev} /dev
    mount -t tmpfs tmpfs /var/run/; mount -t tmpfs tmpfs /var/lib
    "$@"; ls /var/lib/ipmievd; echo "pid $(cat /var/run/ipmievd.pid0)"; sleep 120`;
  const command = [process.execPath, IPMIEVD, '-I', 'lanplus', ...account(sim), 'sel', 'timeout=0.2'];
  const shell = start(
    'unshare',
    ['--mount', '--pid', '--kill-child', '--mount-proc', 'sh', '-c', script, 'sh', ...command],
    { env: { PATH: process.env.PATH } },
  );
  await shell.sees(/\.db\n[^]*pid \d+/);
  await sim.addRecord(INLET);
  expect(await rsyslog.sees('Inlet Temp')).toMatchObject({ facility: 'local4', tag: 'ipmievd' });
});

test.each(['unix', 'udp', 'tcp', 'tls', 'relp'] as const)(
  'over %s, what is logged while rsyslogd is down arrives in order, though the SEL is cleared and the daemon killed',
  async (transport) => {
    const bmc = await startTestBmc();
    const rsyslog = await startRsyslog(transport);
    const options = rsyslog.certificates ? `?${new URLSearchParams(rsyslog.certificates).toString()}` : '';
    const daemon = await daemonOn(bmc.flags, [`syslog=${rsyslog.url}${options}`]).start();
    const arrived = () =>
      rsyslog
        .messages()
        .map(({ msg }) => JSON.parse(msg))
        .filter(({ kind }) => kind === 'sel');
    log(bmc, 1, 2);
    await until(() => arrived().length === 2);

    await rsyslog.stop();
    log(bmc, ...range(3, 30));
    await daemon.forwards(30);
    await daemon.stop('SIGKILL');
    bmc.sel.clear();
    log(bmc, 31);
    await daemon.start();
    await rsyslog.start();
    await until(() => arrived().some(({ raw }) => serialOf(raw) === 31));
    const byId = new Map(arrived().map(({ id, raw }) => [id, serialOf(raw)]));
    expect([...byId.values()]).toEqual(range(1, 31));
  },
);
