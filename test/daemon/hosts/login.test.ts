import { expect, test } from 'vitest';
import { Cmd, datagramFaults, faults, startTestBmc, startTestHub } from '../../support/bmc.js';
import { daemonOn, hostEntry, IMPATIENT, log, polls, writeConfig } from '../../support/daemon.js';

test('a BMC that takes 1.3 s for a record delivers with no flag, and is never called unreachable', async () => {
  const bmc = await startTestBmc();
  bmc.on(Cmd.getSelEntry, faults.slow(1300));
  const daemon = await daemonOn(bmc.flags).start();
  log(bmc, 1, 2);
  await daemon.forwards(2);
  expect([daemon.serials(), daemon.statuses(), bmc.sessions.logins]).toEqual([[1, 2], [], 1]);
});

test('refusals of every shape are rejections, even with a register watch at work', async () => {
  const good = await startTestBmc();
  const users = [{ name: 'admin', password: 'secret', messaging: false }];
  const refusing = {
    untagged: await startTestBmc({ lockAfter: 0, quirks: { untaggedRefusals: true } }),
    power: await startTestBmc({ lockAfter: 0, quirks: { rakp2Refusal: 0x12 } }),
    barred: await startTestHub({ users, authTypes: ['md5'] }),
  };
  const dtc = [{ name: 'dtc', watches: [{ name: 'temp', register: 12, schedule: '* * * * * *' }] }];
  const hosts = Object.entries(refusing).map(([name, bmc]) => ({ ...hostEntry(bmc, name), dtc }));
  const daemon = await daemonOn([
    '--config',
    writeConfig({ hosts: [...hosts, hostEntry(good, 'good')] }),
  ]).start();
  await polls(good, 25);
  const statuses = daemon.events('status').map(({ host, status }) => `${host} ${status}`);
  expect(statuses.toSorted((a, b) => a.localeCompare(b))).toEqual([
    'barred rejected',
    'power rejected',
    'untagged rejected',
  ]);
  expect(Object.values(refusing).map(({ sessions }) => sessions.attempts)).toEqual([2, 2, 1]);
});

test('a BMC that ignores every login is left alone after four, and the daemon stays', async () => {
  const bmc = await startTestBmc();
  bmc.pushDatagramFault(datagramFaults.lose((_, datagram) => datagram[4] === 6 && datagram[5] === 0x13));
  const daemon = daemonOn([...bmc.flags, ...IMPATIENT]).launch();
  expect((await daemon.reports('rejected')).msg).toMatch(/4 logins in a row.*no answer to RAKP 1/);
  expect([bmc.sessions.attempts, daemon.process.child.exitCode]).toEqual([4, null]);
});
