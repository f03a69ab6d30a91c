import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { NetFn, NO_DATA } from '../../src/ipmi/command.js';
import type { Connection } from '../../src/ipmi/connection.js';
import { getDeviceId } from '../../src/ipmi/device-commands.js';
import { getSelInfo } from '../../src/ipmi/sel-commands.js';
import { getAuthCapabilities, setSessionPrivilege } from '../../src/ipmi/session-commands.js';
import { decodeLanPacket } from '../../src/transport/wire/lan-packet.js';
import { startTestBmc } from '../support/bmc.js';
import { run } from '../support/process.js';
import { clientFor } from '../transport/support.js';
import { ACCOUNTS, startIpmiSim, type IpmiSim } from './support/ipmi-sim.js';

const INTERFACES = ['lan', 'lanplus'] as const;
const KG = Buffer.from('0123456789abcdef');
const SATELLITE = 'mc_add 0x30 7 no-device-sdrs 1 2 3 0x04 0x1234 0x42\nmc_enable 0x30';

const connect = ({ host, port, user, password }: IpmiSim, settings: Partial<Connection> = {}) =>
  clientFor(
    { connection: { interface: 'lanplus', host, port, user, password } },
    { replyTimeout: 1, ...settings },
  );

async function expectToWork(sim: IpmiSim, settings: Partial<Connection>, login: string) {
  const client = await connect(sim, settings);
  // More requests than there are request numbers.
  for (let count = 0; count < 70; count++) expect((await client.request(getDeviceId)).product).toBe(0xf02);
  expect(client.lines).toContain(`logged in as ${login}`);
  expect(client.logins).toBe(1);
}

async function activeSessions(sim: IpmiSim) {
  const { stdout } = await sim.ipmitool(['raw', '6', '0x3d', '0']);
  const ipmitoolsOwn = 1;
  return Buffer.from(stdout.replace(/\s/g, ''), 'hex').readUInt8(2) - ipmitoolsOwn;
}

/** The port of a relay for one client, which holds each reply back. */
async function delayingRelay({ host, port }: IpmiSim, ms: number) {
  const relay = createSocket('udp4');
  const timers: NodeJS.Timeout[] = [];
  let clientPort = 0;
  relay.on('message', (datagram, from) => {
    if (from.port === port)
      return void timers.push(setTimeout(() => relay.send(datagram, clientPort, host), ms));
    clientPort = from.port;
    relay.send(datagram, port, host);
  });
  await once(relay.bind(0, host), 'listening');
  onTestFinished(() => {
    for (const timer of timers) clearTimeout(timer);
    relay.close();
  });
  return relay.address().port;
}

test.each(['none', 'password', 'md2', 'md5'] as const)('logs in to ipmi_sim with %s', async (authType) => {
  const login = `ADMINISTRATOR with authentication type ${authType.toUpperCase()}`;
  await expectToWork(await startIpmiSim(), { interface: 'lan', authType }, login);
});

test('takes the strongest authentication type on offer', async () => {
  const sim = await startIpmiSim({ authTypes: 'none straight md2' });
  await expectToWork(sim, { interface: 'lan' }, 'ADMINISTRATOR with authentication type MD2');
});

test.each([0, 1, 2, 3, 6, 7, 8, 11, 12])('logs in to ipmi_sim with suite %i', async (cipherSuite) => {
  await expectToWork(await startIpmiSim(), { cipherSuite }, `ADMINISTRATOR with cipher suite ${cipherSuite}`);
});

test('falls back to suite 3 without waiting for any timeout', async () => {
  await expectToWork(await startIpmiSim(), { replyTimeout: 3600 }, 'ADMINISTRATOR with cipher suite 3');
});

test('uses a Kg key, and says when it is wrong or missing', async () => {
  const sim = await startIpmiSim({ kg: KG });
  await expectToWork(sim, { kg: KG }, 'ADMINISTRATOR with cipher suite 3');
  for (const settings of [{}, { kg: Buffer.from('another') }])
    await expect((await connect(sim, settings)).open()).rejects.toMatchObject({
      code: 'BAD_PASSWORD',
      message: expect.stringContaining('Kg'),
    });
});

test('names a cipher suite or an authentication type that ipmi_sim lacks', async () => {
  const sim = await startIpmiSim({ authTypes: 'md5' });
  for (const settings of [{ cipherSuite: 17 }, { interface: 'lan', authType: 'md2' }] as const)
    await expect((await connect(sim, settings)).open()).rejects.toMatchObject({ code: 'NO_CIPHER' });
});

// Over RMCP+, ipmi_sim grants any account any level.
test('steps down to the level that an account has, unless one is demanded', async () => {
  const sim = await startIpmiSim();
  const over = async (settings: Partial<Connection>) => await connect(sim, { interface: 'lan', ...settings });
  expect(await (await over(ACCOUNTS.operator)).request(setSessionPrivilege(0))).toBe(3);
  const monitor = await over(ACCOUNTS.user);
  expect(await monitor.request(setSessionPrivilege(0))).toBe(2);
  expect((await monitor.request(getSelInfo)).entries).toBe(0);
  const demanding = await over({ ...ACCOUNTS.user, privilege: 'administrator' });
  await expect(demanding.open()).rejects.toMatchObject({ code: 'PRIVILEGE' });
  expect(await activeSessions(sim)).toBe(2);
});

describe.each(INTERFACES)('over %s', (name) => {
  const over = async (sim: IpmiSim, settings: Partial<Connection> = {}) =>
    await connect(sim, { interface: name, ...settings });

  test('reaches ipmi_sim by IPv6', async () => {
    const client = await over(await startIpmiSim({ host: '::1' }));
    expect((await client.request(getSelInfo)).entries).toBe(0);
  });

  test('reads the SEL with a User-level account', async () => {
    const client = await over(await startIpmiSim(), ACCOUNTS.user);
    expect((await client.request(getSelInfo)).entries).toBe(0);
  });

  test('tells a wrong password, an unknown user and no answer apart', async () => {
    const sim = await startIpmiSim();
    const failure = async (settings: Partial<Connection>) =>
      (await over(sim, { replyTimeout: 0.5, ...settings })).open();
    await expect(failure({ password: 'wrong' })).rejects.toMatchObject({ code: 'BAD_PASSWORD' });
    await expect(failure({ user: 'nobody' })).rejects.toMatchObject({ code: 'UNKNOWN_USER' });
    expect(await activeSessions(sim)).toBe(0);
    await sim.stop();
    await expect(failure({})).rejects.toMatchObject({ code: 'NO_ANSWER' });
  });

  test('logs in again after a reboot, and frees its session at the end', async () => {
    const sim = await startIpmiSim();
    const client = await over(sim);
    await client.open();
    await sim.restart();
    await sim.addRecord(Buffer.from('000002000000002000040104015932ff', 'hex'));
    expect((await client.request(getSelInfo)).entries).toBe(1);
    expect([client.logins, await activeSessions(sim)]).toEqual([2, 1]);
    await client.close();
    expect(await activeSessions(sim)).toBe(0);
  });

  test('the requests that probe a session are answered within one', async () => {
    const client = await over(await startIpmiSim());
    // A refusal shows the session to be there just as well.
    expect((await client.raw(getAuthCapabilities(2, false))).code).toBe(0xd5);
    expect(await client.request(setSessionPrivilege(0))).toBe(4);
    expect(client.logins).toBe(1);
  });

  test('needs no flag for an ipmi_sim whose replies take 1.3 s', async () => {
    const sim = await startIpmiSim();
    const client = await over(sim, { port: await delayingRelay(sim, 1300), replyTimeout: undefined });
    expect((await client.request(getSelInfo)).entries).toBe(0);
    expect([client.logins, await activeSessions(sim)]).toEqual([1, 1]);
  });

  test('bridges one hop, and names a hop where nobody is', async () => {
    const client = await over(await startIpmiSim({ extraEmu: SATELLITE }));
    const satellite = client.via({ hops: [{ channel: 0, address: 0x30 }] });
    for (let count = 0; count < 70; count++)
      expect((await satellite.request(getDeviceId)).product).toBe(0x42);
    const unknown = { netFn: NetFn.app, command: 0xf0, data: NO_DATA, repeatable: false };
    expect((await satellite.raw(unknown)).code).toBe(0xc1);
    await expect(
      client.via({ hops: [{ channel: 0, address: 0x32 }] }).request(getDeviceId),
    ).rejects.toMatchObject({
      code: 'BRIDGE',
      message: expect.stringContaining('32h on channel 0'),
    });
    expect((await client.request(getDeviceId)).product).toBe(0xf02);
    expect(client.logins).toBe(1);
  });
});

/** What a datagram looks like, without the parts that are random or depend on them. */
function shapeOf(datagram: Buffer) {
  if (datagram[0] !== 0x06) return `filler ${datagram.toString('hex')}`;
  if (datagram[3] !== 0x07) return 'presence ping';
  const lan = decodeLanPacket(datagram);
  if (lan) return `type ${lan.authType}, command ${lan.message[5]}, ${datagram.length} bytes`;
  const payload = datagram.subarray(16);
  const detail = { 0x10: `level ${payload[1]}`, 0x12: `role ${payload[24]}` }[datagram.readUInt8(5)] ?? '';
  return `payload type ${datagram[5]}, ${datagram.length} bytes ${detail}`;
}

test.each([
  ['supermicro', 'lan', undefined],
  ['quanta', 'lan', undefined],
  ['intelwv2', 'lan', undefined],
  ['intelplus', 'lanplus', 3],
  ['intelplus', 'lanplus', 1],
  ['icts', 'lanplus', 2],
  ['i82571spt', 'lanplus', 3],
  ['kontron', 'lanplus', 17],
] as const)('-o %s over %s with suite %s looks on the wire like ipmitool', async (oem, name, cipherSuite) => {
  const bmc = await startTestBmc({ oem, interface: name });
  let shapes: string[] = [];
  bmc.pushDatagramFault((datagram, pass, way) => {
    if (way === 'in') shapes.push(shapeOf(datagram));
    pass(datagram);
  });
  const suite = cipherSuite === undefined ? [] : ['-C', String(cipherSuite)];
  expect((await run('ipmitool', [...bmc.flags, ...suite, 'raw', '6', '1'])).status).toBe(0);
  const theirs = shapes;
  const commands = () => bmc.requests.splice(0).map(({ command }) => command);
  const theirCommands = commands();
  shapes = [];
  const client = await clientFor(bmc, { cipherSuite, replyTimeout: 5 });
  await client.request(getDeviceId);
  await client.close();
  expect(theirs).toEqual(expect.arrayContaining(shapes));
  expect(theirCommands).toEqual(expect.arrayContaining(commands()));
  const fillers = (all: string[]) => new Set(all.filter((shape) => shape.startsWith('filler')));
  expect(fillers(shapes)).toEqual(fillers(theirs));
});
