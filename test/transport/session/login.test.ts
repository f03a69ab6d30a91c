import { describe, expect, test } from 'vitest';
import { AUTH_TYPES, CIPHER_SUITES } from '../../../src/ipmi/connection.js';
import { isRejection } from '../../../src/ipmi/errors.js';
import { getSelInfo } from '../../../src/ipmi/sel-commands.js';
import {
  Cmd,
  datagramFaults,
  faults,
  startTestBmc,
  type BmcOptions,
  type TestBmc,
} from '../../support/bmc.js';
import { clientFor, INTERFACES, NEVER, seededRandom } from '../support.js';

const securityOf = (bmc: TestBmc) => bmc.sessions.active.map(({ security }) => security);
const isOpenSession = (datagram: Buffer) => datagram[4] === 6 && datagram[5] === 0x10;

test.each(CIPHER_SUITES)('logs in with suite %i', async (cipherSuite) => {
  const bmc = await startTestBmc({ kg: Buffer.from('a key') });
  await (await clientFor(bmc, { cipherSuite, ...NEVER })).request(getSelInfo);
  expect(securityOf(bmc)).toEqual([cipherSuite]);
});

test.each(AUTH_TYPES)('logs in with the authentication type %s', async (authType) => {
  const bmc = await startTestBmc({ interface: 'lan', authTypes: AUTH_TYPES });
  await (await clientFor(bmc, { authType, ...NEVER })).request(getSelInfo);
  expect(securityOf(bmc)).toEqual([authType]);
});

test.each([
  ['supermicro', 'lan'],
  ['quanta', 'lan'],
  ['intelwv2', 'lan'],
  ['intelplus', 'lanplus'],
  ['icts', 'lanplus'],
  ['i82571spt', 'lanplus'],
] as const)('-o %s opens a BMC that needs it', async (oem, name) => {
  const client = await clientFor(await startTestBmc({ oem, interface: name }), NEVER);
  expect((await client.request(getSelInfo)).entries).toBe(0);
});

test.each([0x01, 0x04, 0x11, 0x12])(
  'status %i for suite 17 leads to suite 3 at once',
  async (suiteRefusal) => {
    const bmc = await startTestBmc({ cipherSuites: [0, 1, 3], quirks: { suiteRefusal } });
    await (await clientFor(bmc, NEVER)).open();
    expect(securityOf(bmc)).toEqual([3]);
    expect(bmc.count(Cmd.getCipherSuites)).toBe(0);
  },
);

test('silence for suite 17 leads to suite 3, which is remembered', async () => {
  const bmc = await startTestBmc({ cipherSuites: [3], quirks: { suiteRefusal: 'silence' } });
  const client = await clientFor(bmc);
  await client.open();
  const proposed: unknown[] = [];
  bmc.pushDatagramFault((datagram, pass) => {
    if (isOpenSession(datagram)) proposed.push(datagram[28]);
    pass(datagram);
  });
  bmc.reboot();
  await client.request(getSelInfo);
  expect(new Set(proposed)).toEqual(new Set([1]));
});

test('lost proposals of suite 17 are not taken for having no common suite', async () => {
  const bmc = await startTestBmc({ cipherSuites: [17] });
  let lost = 0;
  bmc.pushDatagramFault(datagramFaults.lose((_, datagram) => isOpenSession(datagram) && ++lost <= 2));
  await (await clientFor(bmc)).open();
  expect(securityOf(bmc)).toEqual([17]);
});

test('nothing weaker than suite 3 is taken unasked', async () => {
  const bmc = await startTestBmc({ cipherSuites: [0, 1, 2, 8] });
  await expect((await clientFor(bmc)).open()).rejects.toMatchObject({ code: 'NO_CIPHER' });
});

test('a BMC that answers a proposal with weaker algorithms is refused', async () => {
  const bmc = await startTestBmc();
  bmc.pushDatagramFault((datagram, pass) =>
    pass(isOpenSession(datagram) ? Buffer.from(datagram).fill(0, 44, 45) : datagram),
  );
  await expect((await clientFor(bmc)).open()).rejects.toMatchObject({ code: 'NO_CIPHER' });
});

test('lanplus on an IPMI 1.5 BMC suggests lan', async () => {
  const bmc = await startTestBmc({ cipherSuites: [], interface: 'lanplus' });
  await expect((await clientFor(bmc)).open()).rejects.toThrow('-I lan');
});

test('a refused authentication type is not replaced by a weaker one, and one that is not offered needs -o authcap', async () => {
  const quirks = { advertisedAuthTypes: ['md5', 'none'] } as const;
  const bmc = await startTestBmc({ interface: 'lan', authTypes: ['md2', 'none'], quirks });
  await expect((await clientFor(bmc)).open()).rejects.toMatchObject({ code: 'NO_CIPHER' });
  const challenges = bmc.count(Cmd.getSessionChallenge);
  await expect((await clientFor(bmc, { authType: 'md2' })).open()).rejects.toMatchObject({
    code: 'NO_CIPHER',
    message: expect.stringContaining('authcap'),
  });
  expect(bmc.count(Cmd.getSessionChallenge)).toBe(challenges);
  await (await clientFor(bmc, { authType: 'md2', workarounds: ['authcap'] })).open();
  expect(securityOf(bmc)).toEqual(['md2']);
});

test('a doubled RAKP 1 that changes the random number is survived', async () => {
  const bmc = await startTestBmc({ quirks: { unrepeatableRakp: true } });
  bmc.pushDatagramFault((datagram, pass, way) => {
    pass(datagram);
    if (way === 'in' && datagram[4] === 6 && datagram[5] === 0x12) pass(datagram);
  });
  await (await clientFor(bmc)).open();
  expect(securityOf(bmc)).toEqual([17]);
});

describe.each(INTERFACES)('over %s', (name) => {
  const start = (options: BmcOptions = {}) => startTestBmc({ interface: name, ...options });

  test.each([
    'wrongCapabilityBits',
    'noPerMessageAuth',
    'zeroSessionId',
    'swappedSequence',
    'longRakp2',
  ] as const)('tolerates %s', async (quirk) => {
    const client = await clientFor(await start({ quirks: { [quirk]: true } }), NEVER);
    for (let count = 0; count < 300; count++) await client.request(getSelInfo);
    expect(client.logins).toBe(1);
  });

  test.each([false, true])('steps down to a User account (refused late: %s)', async (checksPrivilegeLate) => {
    const users = [{ name: 'monitor', password: 'pw', privilege: 'user' }] as const;
    const bmc = await start({ users, quirks: { checksPrivilegeLate } });
    await (await clientFor(bmc)).request(getSelInfo);
    const demanding = await clientFor(bmc, { privilege: 'operator' });
    await expect(demanding.open()).rejects.toMatchObject({ code: 'PRIVILEGE' });
    expect(bmc.sessions.active.map(({ privilege }) => privilege)).toEqual([2]);
  });

  test('a wrong password is named, and not tried over and over', async () => {
    const bmc = await start();
    const failure = await (await clientFor(bmc, { password: 'hunter2' })).open().catch((error) => error);
    expect(failure).toMatchObject({ code: 'BAD_PASSWORD', message: expect.not.stringContaining('hunter2') });
    expect(bmc.sessions.attempts).toBeLessThanOrEqual(2);
  });

  test('an unknown user is named', async () => {
    const client = await clientFor(await start(), { user: 'nobody' });
    await expect(client.open()).rejects.toMatchObject({ code: 'UNKNOWN_USER' });
  });

  test('a password that is too long is cut', async () => {
    const password = 'abcdefghijklmnopqrstuvwxyz';
    const bmc = await start({
      users: [{ name: 'a', password: password.slice(0, name === 'lan' ? 16 : 20) }],
    });
    await (await clientFor(bmc, { password })).open();
    expect(bmc.sessions.logins).toBe(1);
  });

  test('full session slots are no rejection, and closing frees one', async () => {
    const bmc = await start({ sessionSlots: 1 });
    const [first, second] = [await clientFor(bmc), await clientFor(bmc)];
    await first.open();
    await expect(second.open()).rejects.toMatchObject({ code: 'SESSIONS_FULL' });
    await first.close();
    await second.open();
  });

  test('a BMC that only answers ping is no answer, until it works', async () => {
    const bmc = await start();
    bmc.state = 'ping-only';
    const client = await clientFor(bmc);
    await expect(client.open()).rejects.toMatchObject({ code: 'NO_ANSWER' });
    bmc.goUp();
    await client.open();
  });

  test('datagrams that arrive twice or late do not spoil the handshake', async () => {
    const bmc = await start();
    bmc.pushDatagramFault(datagramFaults.duplicate('both'));
    bmc.pushDatagramFault(datagramFaults.duplicate('out', 2));
    await (await clientFor(bmc, NEVER)).request(getSelInfo);
    expect(bmc.sessions.active).toHaveLength(1);
  });

  test('heavy loss is never reported as a rejection', async () => {
    const outcomes = await Promise.all(
      Array.from({ length: 40 }, async (_, seed) => {
        const bmc = await start();
        const random = seededRandom(seed);
        bmc.pushDatagramFault(datagramFaults.lose(() => random() < 0.3));
        bmc.pushDatagramFault(datagramFaults.duplicate('out', 5));
        return (await clientFor(bmc)).open().catch((error: unknown) => error);
      }),
    );
    expect(outcomes.filter(isRejection)).toEqual([]);
    expect(outcomes).toContain(undefined);
  });

  test('a login that fails at its last step leaves no session behind', async () => {
    const bmc = await start();
    bmc.on(Cmd.setSessionPrivilege, faults.busy);
    await expect((await clientFor(bmc)).open()).rejects.toMatchObject({ code: 'LOGIN_FAILED' });
    expect(bmc.sessions.active).toEqual([]);
  });
});

test('a lost RAKP 4 leaves no session behind', async () => {
  const bmc = await startTestBmc();
  bmc.pushDatagramFault(datagramFaults.lose((_, datagram) => datagram[4] === 6 && datagram[5] === 0x15));
  await expect((await clientFor(bmc, { cipherSuite: 17 })).open()).rejects.toMatchObject({
    code: 'NO_ANSWER',
  });
  expect([bmc.sessions.logins > 0, bmc.sessions.active]).toEqual([true, []]);
});

test.each([
  ['lan', { authType: 'password' }],
  ['lan', { authType: 'md5' }],
  ['lanplus', { cipherSuite: 11 }],
  ['lanplus', { cipherSuite: 17 }],
] as const)('packet dumps of %s with %o hide passwords and hashes', async (name, settings) => {
  const bmc = await startTestBmc({ interface: name });
  const secrets = [Buffer.from('secret'), Buffer.from('new password')];
  bmc.pushDatagramFault((datagram, pass) => {
    const [format, type = 0] = datagram.subarray(4);
    if (format === 6 && type >= 0x13) secrets.push(datagram.subarray(-8));
    if (format === 2) secrets.push(datagram.subarray(13, 21));
    pass(datagram);
  });
  const client = await clientFor(bmc, settings);
  const setPassword = {
    netFn: 6,
    command: 0x47,
    data: Buffer.from('\x02\x02new password'),
    repeatable: false,
  };
  await client.raw(setPassword);
  await client
    .via({ hops: [{ channel: 0, address: 0x30 }] })
    .raw(setPassword)
    .catch(() => undefined);
  const dump = client.lines.join('\n');
  expect(dump).toMatch(/^sent 0600ff07.*\nreceived 0600ff07/);
  for (const secret of secrets) expect(dump).not.toContain(secret.toString('hex'));
});
