// The simulator's ways of logging in, as ipmitool and FreeIPMI see them, and our client beside them.
import { describe, expect, test } from 'vitest';
import { Cmd, datagramFaults, startTestBmc, type TestBmc } from '../support/bmc.js';
import { run, runCtl } from '../support/process.js';

const STATUS = ['chassis', 'status'];
const HURRIED = ['--session-timeout=1500', '--retransmission-timeout=400'];

const ipmitool = (bmc: TestBmc, ...flags: string[]) =>
  run('ipmitool', [...bmc.flags, '-C', '17', ...flags, ...STATUS]);
const ours = (bmc: TestBmc, ...flags: string[]) => runCtl([...bmc.flags, ...flags, ...STATUS]);

function freeipmi({ host, port, connection }: TestBmc, ...flags: string[]) {
  const driver = connection.interface === 'lan' ? 'LAN' : 'LAN_2_0';
  const login = `-h ${host}:${port} -u admin -p secret -D ${driver} --get-status`.split(' ');
  return run('/usr/sbin/ipmi-chassis', [...login, ...flags]);
}

describe.each(['lan', 'lanplus'] as const)('over %s', (name) => {
  test('wrong checksums pass with ipmitool, with nochecksumcheck in FreeIPMI, and with us', async () => {
    const bmc = await startTestBmc({ interface: name, quirks: { wrongChecksums: true } });
    expect((await ipmitool(bmc)).status).toBe(0);
    expect((await freeipmi(bmc, '-W', 'nochecksumcheck')).status).toBe(0);
    expect((await ours(bmc)).status).toBe(0);
    expect((await freeipmi(bmc, ...HURRIED)).status).toBe(1);
  });

  test('a queue that takes 1.3 s for each command answers ipmitool and us', async () => {
    const [one, other] = await Promise.all(
      [1, 2].map(() => startTestBmc({ interface: name, serviceMs: 1300 })),
    );
    for (const { stdout } of await Promise.all([ipmitool(one!), ours(other!)]))
      expect(stdout).toMatch(/System Power +: on/);
    expect([one!.sessions.logins, other!.sessions.logins]).toEqual([1, 1]);
  });

  test('an account without IPMI messaging is refused with D4h, and its session stays', async () => {
    const bmc = await startTestBmc({
      interface: name,
      users: [{ name: 'a', password: 'b', messaging: false }],
    });
    expect((await ipmitool(bmc)).stderr).toMatch(/Set Session Privilege Level.*Insufficient privilege level/);
    expect((await ours(bmc)).stderr).toContain('IPMI messaging');
    expect([bmc.sessions.attempts, bmc.sessions.active.length]).toEqual([2, 2]);
  });
});

test.each(['wrong', 'empty'] as const)(
  'a(n) %s authentication code passes with ipmitool, and with noauthcodecheck in FreeIPMI and with us',
  async (replyAuthCode) => {
    const bmc = await startTestBmc({ interface: 'lan', quirks: { replyAuthCode } });
    expect((await ipmitool(bmc)).status).toBe(0);
    expect((await freeipmi(bmc, '-W', 'noauthcodecheck')).status).toBe(0);
    expect((await ours(bmc, '-o', 'noauthcodecheck')).status).toBe(0);
    expect((await ours(bmc, '-N', '0.5')).stderr).toContain('add noauthcodecheck to -o');
    expect((await freeipmi(bmc, ...HURRIED)).status).toBe(1);
  },
);

test.each([
  [{ untaggedRefusals: true }, 'unauthorized name', 'unknown user'],
  [{ rakp2Refusal: 0x12 }, 'illegal parameter', 'illegal parameter'],
])('ipmitool and we both read the refusal of %o', async (quirks, theirWords, ourWords) => {
  const bmc = await startTestBmc({ quirks });
  expect((await ipmitool(bmc, '-v', '-U', 'nobody')).stderr).toContain(theirWords);
  expect((await ours(bmc, '-U', 'nobody')).stderr).toContain(ourWords);
});

test('after a lost RAKP 4, a second RAKP 3 fails ipmitool only on OpenBMC, where we start over', async () => {
  const losingRakp4 = async (unrepeatableRakp: boolean) => {
    const bmc = await startTestBmc({ quirks: { unrepeatableRakp } });
    let seen = 0;
    bmc.pushDatagramFault(
      datagramFaults.lose((_, datagram) => datagram[4] === 6 && datagram[5] === 0x15 && seen++ === 0),
    );
    return bmc;
  };
  expect((await ipmitool(await losingRakp4(false))).status).toBe(0);
  expect((await ipmitool(await losingRakp4(true), '-v')).stderr).toContain('invalid integrity check value');
  expect((await ours(await losingRakp4(true))).status).toBe(0);
});

test('neither ipmitool nor we send an authentication type that is not offered', async () => {
  const bmc = await startTestBmc({ interface: 'lan', quirks: { advertisedAuthTypes: ['md2'] } });
  expect((await ipmitool(bmc, '-A', 'MD5')).status).toBe(1);
  expect((await ours(bmc, '-A', 'MD5')).status).toBe(1);
  expect(bmc.count(Cmd.getSessionChallenge)).toBe(0);
  expect((await freeipmi(bmc, '-a', 'MD5', '-W', 'authcap')).status).toBe(0);
  expect((await ours(bmc, '-A', 'MD5', '-o', 'authcap')).status).toBe(0);
});
