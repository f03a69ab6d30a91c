import { beforeEach, describe, expect, test } from 'vitest';
import type { Connection } from '../../../src/ipmi/connection.js';
import { isRejection, type IpmiError } from '../../../src/ipmi/errors.js';
import { getSelInfo } from '../../../src/ipmi/sel-commands.js';
import { rejectionWaitMs } from '../../../src/daemon/hosts/schedule.js';
import type { Client } from '../../../src/transport/types.js';
import {
  Cmd,
  datagramFaults,
  faults,
  startTestBmc,
  startTestHub,
  type BmcOptions,
  type TestBmc,
} from '../../support/bmc.js';
import { addRecord, INTERFACES } from '../support.js';
import { pass, plainClient, useVirtualTime } from '../virtual-time.js';

beforeEach(useVirtualTime);

const daemonsClient = (bmc: TestBmc, settings: Partial<Connection> = {}) => plainClient(bmc, settings, true);

const RAKP2 = 0x13;
const RAKP4 = 0x15;
const isType = (datagram: Buffer, type: number) => datagram[4] === 6 && datagram[5] === type;
const inSession = (fault: Parameters<typeof faults.when>[1]) =>
  faults.when(({ privilege }) => privilege !== 0, fault);
const failureOf = (work: Promise<unknown>) =>
  work.then(
    () => expect.unreachable(),
    (error: IpmiError) => error,
  );

/** Asks as a poll and two register watches would that heed no rejection, until there has been one. */
async function pester(client: Client) {
  for (let round = 0; round < 20; round++) {
    const errors = await Promise.all([1, 2, 3].map(() => failureOf(client.request(getSelInfo))));
    const rejection = errors.find(isRejection);
    if (rejection) return rejection;
    await pass(1000);
  }
  return undefined;
}

function withStatus(bmc: TestBmc, type: number, status: number) {
  bmc.pushDatagramFault((datagram, forward) =>
    forward(isType(datagram, type) ? Buffer.from(datagram).fill(status, 17, 18) : datagram),
  );
}

describe('a refusal is named at the first try', () => {
  const barred = { users: [{ name: 'admin', password: 'secret', messaging: false }] };

  test.each<[string, BmcOptions, Partial<Connection>, string, string]>([
    ['with tag 0', { quirks: { untaggedRefusals: true } }, { user: 'nobody' }, 'UNKNOWN_USER', '-U'],
    [
      'with status 12h and session ID 0',
      { quirks: { rakp2Refusal: 0x12 } },
      { user: 'x' },
      'LOGIN_REFUSED',
      '12h',
    ],
    [
      'of a disabled account',
      { quirks: { untaggedRefusals: true, rakp2Refusal: 9 } },
      { user: 'x' },
      'PRIVILEGE',
      'enable the account',
    ],
    [
      'after 01h for suite 17',
      { cipherSuites: [3], quirks: { suiteRefusal: 1, rakp2Refusal: 0x12 } },
      { user: 'x' },
      'LOGIN_REFUSED',
      '12h',
    ],
    [
      'of each suite with an unknown status',
      { cipherSuites: [1], quirks: { suiteRefusal: 0x77 } },
      {},
      'LOGIN_REFUSED',
      '77h',
    ],
    ['as D4h to everything', barred, {}, 'PRIVILEGE', 'IPMI messaging'],
    ['as D4h to everything, with -L', barred, { privilege: 'user' }, 'PRIVILEGE', 'IPMI messaging'],
    ['as D4h to everything, over lan', barred, { interface: 'lan' }, 'PRIVILEGE', 'IPMI messaging'],
    ['of a missing Kg key', { kg: Buffer.from('key') }, { kg: undefined }, 'BAD_PASSWORD', 'needs a Kg key'],
  ])('%s', async (_, options, settings, code, words) => {
    const bmc = await startTestBmc(options);
    const client = await daemonsClient(bmc, settings);
    expect(await failureOf(client.open())).toMatchObject({ code, message: expect.stringContaining(words) });
    await pester(client);
    expect(bmc.sessions.attempts).toBeLessThanOrEqual(4);
  });
});

test('a client without keepAlive makes four logins a call at most, and tries again when asked', async () => {
  const bmc = await startTestBmc({ lockAfter: 0, quirks: { rakp2Refusal: 0x09 } });
  const client = await plainClient(bmc);
  await failureOf(client.open());
  expect(bmc.sessions.attempts).toBe(4);
  bmc.sessions.options.lockAfter = undefined;
  await client.open();
});

test('untagged refusals still let a User account step down to its level', async () => {
  const users = [{ name: 'monitor', password: 'pw', privilege: 'user' }] as const;
  const client = await daemonsClient(await startTestBmc({ users, quirks: { untaggedRefusals: true } }));
  await client.open();
  expect(client.session?.level).toBe(2);
});

describe('no refusal gets more than 4 logins', () => {
  const STATUSES = [...Array.from({ length: 0x13 }, (_, at) => at + 1), 0x80, 0xff];

  test.each([RAKP2, RAKP4])('any status in payload type %i', async (type) => {
    // Once the password is proven, "no free session" says nothing of the account.
    const statuses = STATUSES.filter((status) => type === RAKP2 || (status !== 0x01 && status !== 0x0b));
    await Promise.all(
      statuses.map(async (status) => {
        const bmc = await startTestBmc();
        withStatus(bmc, type, status);
        expect(await pester(await daemonsClient(bmc)), `status ${status}`).toBeDefined();
        expect(bmc.sessions.attempts, `status ${status}`).toBeLessThanOrEqual(4);
      }),
    );
  });

  test.each([RAKP2, RAKP4])('silence in place of payload type %i', async (type) => {
    const bmc = await startTestBmc();
    bmc.pushDatagramFault(datagramFaults.lose((_, datagram) => isType(datagram, type)));
    expect(await pester(await daemonsClient(bmc))).toMatchObject({
      code: 'LOGIN_LIMIT',
      message: expect.stringContaining('no answer to RAKP'),
    });
    expect(bmc.sessions.attempts).toBe(4);
  });

  test.each([Cmd.getSessionChallenge, Cmd.activateSession])('any completion code to %o', async (command) => {
    await Promise.all(
      [0x84, 0x86, 0x90, 0xc0, 0xc1, 0xcc, 0xd4, 0xd5, 0xff].map(async (code) => {
        const bmc = await startTestBmc({ interface: 'lan' });
        bmc.on(command, faults.refuseWith(code));
        expect(await pester(await daemonsClient(bmc)), `code ${code}`).toBeDefined();
        expect(bmc.count(Cmd.getSessionChallenge), `code ${code}`).toBeLessThanOrEqual(4);
      }),
    );
  });

  test('a wrong password that IPMI 1.5 meets with silence', async () => {
    const bmc = await startTestBmc({ interface: 'lan' });
    let activations = 0;
    bmc.pushDatagramFault((datagram, forward) => {
      if (datagram[4] !== 0) activations++;
      forward(datagram);
    });
    expect(await pester(await daemonsClient(bmc, { password: 'wrong' }))).toMatchObject({
      code: 'BAD_PASSWORD',
    });
    expect(activations).toBe(4);
  });

  describe.each(INTERFACES)('over %s, sessions that open and then', (name) => {
    const afterLogin = (fault: Parameters<typeof inSession>[0]) =>
      faults.when(
        ({ command, data }) => command !== 0x3a && command !== 0x3c && !(command === 0x3b && data[0] !== 0),
        inSession(fault),
      );

    test.each([
      ['are busy', faults.only(Cmd.setSessionPrivilege, faults.busy), 'too busy'],
      ['refuse everything with D4h', afterLogin(faults.refuseWith(0xd4)), 'D4h'],
      ['refuse everything with 87h', afterLogin(faults.refuseWith(0x87)), '87h'],
      ['fall silent', afterLogin(faults.dropRequest), 'even in a new session'],
    ])('%s', async (_, fault, words) => {
      const bmc = await startTestBmc({ interface: name });
      const mend = bmc.push(fault);
      const client = await daemonsClient(bmc);
      expect((await pester(client))?.message).toContain(words);
      expect(bmc.sessions.attempts).toBe(4);
      mend();
      await pass(rejectionWaitMs(1));
      expect((await client.request(getSelInfo)).entries).toBe(0);
    });
  });
});

describe.each(INTERFACES)('over %s, the limit on logins spares', (name) => {
  test('a BMC that keeps rebooting', async () => {
    const bmc = await startTestBmc({ interface: name });
    const client = await daemonsClient(bmc);
    for (let reboots = 0; reboots < 8; reboots++) {
      await client.request(getSelInfo);
      bmc.reboot();
    }
    expect(client.logins).toBe(8);
  });

  test('a BMC whose slots are full', async () => {
    const bmc = await startTestBmc({ interface: name, sessionSlots: 0 });
    expect(await pester(await daemonsClient(bmc))).toBeUndefined();
  });
});

test.each([0x11, RAKP2, RAKP4])(
  'a forged refusal of payload type %i ahead of the reply is not believed',
  async (type) => {
    const bmc = await startTestBmc();
    bmc.pushDatagramFault(
      datagramFaults.forge((copy) => (isType(copy, type) ? [copy.fill(0, 16).fill(0x0d, 17, 18)] : [])),
    );
    await (await daemonsClient(bmc)).open();
    expect([bmc.sessions.attempts, bmc.sessions.active[0]?.security]).toEqual([1, 17]);
  },
);

test('a lost RAKP 4 on OpenBMC, with RAKP 3 doubled, is not taken for a missing Kg key', async () => {
  const bmc = await startTestBmc({ quirks: { unrepeatableRakp: true } });
  const seen = { 0x14: 0, [RAKP4]: 0 };
  bmc.pushDatagramFault((datagram, forward) => {
    if (isType(datagram, 0x14) && seen[0x14]++ === 0) forward(datagram);
    if (!isType(datagram, RAKP4) || seen[RAKP4]++ > 0) forward(datagram);
  });
  await (await daemonsClient(bmc)).request(getSelInfo);
  expect(bmc.sessions.attempts).toBe(2);
});

describe('replies that are discarded', () => {
  test.each(INTERFACES)('not so for wrong checksums under a signature, over %s', async (name) => {
    const client = await daemonsClient(
      await startTestBmc({ interface: name, quirks: { wrongChecksums: 'always' } }),
    );
    expect((await client.request(getSelInfo)).entries).toBe(0);
  });

  test.each<[BmcOptions['quirks'], Partial<Connection>, string, 'noauthcodecheck' | 'nochecksumcheck']>([
    [{ replyAuthCode: 'wrong' }, { interface: 'lan' }, 'AUTH_CODE', 'noauthcodecheck'],
    [{ replyAuthCode: 'empty' }, { interface: 'lan' }, 'AUTH_CODE', 'noauthcodecheck'],
    [{ replyAuthCode: 'empty' }, { interface: 'lan', attempts: 1 }, 'AUTH_CODE', 'noauthcodecheck'],
    [{ wrongChecksums: 'always' }, { interface: 'lan', authType: 'none' }, 'CHECKSUM', 'nochecksumcheck'],
    [{ wrongChecksums: 'always' }, { interface: 'lan', authType: 'password' }, 'CHECKSUM', 'nochecksumcheck'],
    [{ wrongChecksums: 'always' }, { cipherSuite: 1 }, 'CHECKSUM', 'nochecksumcheck'],
    [
      { wrongChecksums: 'always', replyAuthCode: 'wrong' },
      { interface: 'lan', workarounds: ['noauthcodecheck'] },
      'CHECKSUM',
      'nochecksumcheck',
    ],
  ])('for %o with %o name their setting, which mends it', async (quirks, settings, discarded, setting) => {
    const bmc = await startTestBmc({ quirks });
    const error = await failureOf((await daemonsClient(bmc, settings)).open());
    expect(error).toMatchObject({ code: 'BAD_REPLY', discarded, message: expect.stringContaining(setting) });
    expect(bmc.sessions.active).toEqual([]);
    const client = await daemonsClient(bmc, {
      ...settings,
      workarounds: [...(settings.workarounds ?? []), setting],
    });
    expect((await client.request(getSelInfo)).entries).toBe(0);
  });

  const lastByteWrong = (datagram: Buffer) => datagram.fill(datagram.at(-1)! ^ 1, datagram.length - 1);

  test.each<[string, Partial<Connection>, (datagram: Buffer) => Buffer]>([
    ['SIGNATURE', {}, lastByteWrong],
    ['AUTH_CODE', { interface: 'lan' }, lastByteWrong],
    ['MALFORMED', {}, (datagram) => datagram.subarray(0, 9)],
    ['SESSION', {}, (datagram) => datagram.fill(7, 6, 10)],
    ['SEQUENCE', { cipherSuite: 0 }, (datagram) => datagram.fill(0, 10, 14)],
    [
      'UNASKED',
      { cipherSuite: 0, workarounds: ['nochecksumcheck'] },
      (datagram) => datagram.fill(0xee, 21, 22),
    ],
  ])('for %s in an open session are explained', async (discarded, settings, damage) => {
    const bmc = await startTestBmc();
    const client = await daemonsClient(bmc, settings);
    await client.request(getSelInfo);
    let isDue = false;
    for (const command of [Cmd.getSelInfo, Cmd.addSelEntry])
      bmc.on(
        command,
        faults.before(() => (isDue = true)),
      );
    bmc.pushDatagramFault((datagram, forward, way) => {
      const isHit = way === 'out' && isDue;
      if (isHit) isDue = false;
      forward(isHit ? damage(Buffer.from(datagram)) : datagram);
    });
    const explained = { discarded, message: expect.stringMatching(/repl(y was|ies were) discarded for/) };
    expect(await failureOf(client.request(getSelInfo))).toMatchObject({ code: 'NO_ANSWER', ...explained });
    expect(await failureOf(client.raw(addRecord))).toMatchObject({ code: 'OUTCOME_UNKNOWN', ...explained });
    expect(client.logins).toBe(1);
  });

  test('from something that is no BMC are explained', async () => {
    const bmc = await startTestBmc();
    bmc.pushDatagramFault((datagram, forward, way) =>
      forward(way === 'out' ? Buffer.from('hello') : datagram),
    );
    expect(await failureOf((await daemonsClient(bmc)).open())).toMatchObject({
      step: 'reachability',
      discarded: 'MALFORMED',
    });
  });

  test('for a wrong checksum on the bus are explained, whoever has signed them', async () => {
    const hub = await startTestHub({ authTypes: ['md5'], bridge: { shape: 'nested' } });
    hub.on(Cmd.sendMessage, faults.alter(lastByteWrong));
    const client = await daemonsClient(hub, { route: { hops: [{ channel: 0, address: 0x82 }] } });
    expect(await failureOf(client.request(getSelInfo))).toMatchObject({
      code: 'BRIDGE',
      discarded: 'CHECKSUM',
    });
  });
});

test.each([
  ['user', 2],
  ['operator', 3],
  ['administrator', 4],
] as const)(
  'a %s account gets its level with suite 3 when suite 17 refuses all',
  async (privilege, level) => {
    const users = [{ name: 'monitor', password: 'pw', privilege }];
    const bmc = await startTestBmc({ users, lockAfter: 4, quirks: { barredSuites: [17] } });
    const client = await daemonsClient(bmc);
    await client.request(getSelInfo);
    expect(client.session).toMatchObject({ level, method: 'cipher suite 3' });
    expect(bmc.sessions.active).toHaveLength(1);
  },
);

test('-A finds a type that only a lower level offers', async () => {
  const bmc = await startTestBmc({ interface: 'lan' });
  const md5OnlyAboveUser = faults.alter((data, request) => request.data[1]! > 2 && (data[1] = 0x04));
  bmc.on({ netFn: 6, command: 0x38 }, md5OnlyAboveUser);
  const client = await daemonsClient(bmc, { authType: 'md2' });
  await client.open();
  expect([client.session?.level, bmc.sessions.attempts]).toEqual([2, 1]);
});
