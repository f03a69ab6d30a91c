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
    const bmc = await startTestBmc({ interface: name, quirks: { wrongChecksums: 'in-session' } });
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
  'an authentication code that is %s passes with ipmitool, and with noauthcodecheck in FreeIPMI and with us',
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

describe("OpenBMC's handshake", () => {
  const isType = (datagram: Buffer, type: number) => datagram[4] === 6 && datagram[5] === type;

  test('is started over after a lost RAKP 4, by ipmitool and by us', async () => {
    for (const client of [ipmitool, ours]) {
      const bmc = await startTestBmc({ quirks: { unrepeatableRakp: true } });
      let seen = 0;
      bmc.pushDatagramFault(datagramFaults.lose((_, datagram) => isType(datagram, 0x15) && seen++ === 0));
      expect([(await client(bmc)).status, bmc.sessions.attempts]).toEqual([0, 2]);
    }
  });

  test.each([0x12, 0x14])(
    'fails ipmitool if payload type %i comes twice, as a sound one does not',
    async (type) => {
      for (const unrepeatableRakp of [false, true]) {
        const bmc = await startTestBmc({ quirks: { unrepeatableRakp } });
        let answers = 0;
        bmc.pushDatagramFault((datagram, pass) => {
          if (isType(datagram, type)) pass(datagram);
          if (!isType(datagram, type + 1) || answers++ % 2 === 0) pass(datagram);
        });
        expect((await ipmitool(bmc, '-N', '1', '-R', '1')).status === 0).toBe(!unrepeatableRakp);
      }
    },
  );
});

test('neither ipmitool nor we send an authentication type that is not offered', async () => {
  const bmc = await startTestBmc({ interface: 'lan', quirks: { advertisedAuthTypes: ['md2'] } });
  expect((await ipmitool(bmc, '-A', 'MD5')).status).toBe(1);
  expect((await ours(bmc, '-A', 'MD5')).status).toBe(1);
  expect(bmc.count(Cmd.getSessionChallenge)).toBe(0);
  expect((await freeipmi(bmc, '-a', 'MD5', '-W', 'authcap')).status).toBe(0);
  expect((await ours(bmc, '-A', 'MD5', '-o', 'authcap')).status).toBe(0);
});
