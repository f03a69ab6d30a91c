import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import type { Connection } from '../../src/ipmi/connection.js';
import { getSelInfo } from '../../src/ipmi/sel-commands.js';
import { createClient } from '../../src/transport/index.js';
import { Cmd, datagramFaults, startBmc, startTestBmc, thresholdEvent, type TestBmc } from '../support/bmc.js';
import { until } from '../support/wait.js';

const PING = Buffer.from('0600ff06000011be80070000', 'hex');
const GET_AUTH_CAPABILITIES = Buffer.from('0600ff07000000000000000000092018c88104388e04b1', 'hex');

async function connect(bmc: TestBmc, changes: Partial<Connection> = {}) {
  const client = await createClient({ ...bmc.connection, ...changes });
  onTestFinished(() => client.close());
  await client.open();
  return client;
}

/** A bare socket, and what it has received. */
async function wire(bmc: TestBmc) {
  const socket = createSocket('udp4');
  onTestFinished(() => void socket.close());
  const received: Buffer[] = [];
  socket.on('message', (datagram) => received.push(datagram)).connect(bmc.port, bmc.host);
  await once(socket, 'connect');
  return { received, send: (datagram: Uint8Array) => socket.send(datagram) };
}

test('a port that is taken is an error', async () => {
  const { port } = await startTestBmc();
  await expect(startBmc({ port })).rejects.toMatchObject({ code: 'EADDRINUSE' });
});

test.for(['lan', 'lanplus'] as const)('%s sessions take a slot until they expire', async (protocol) => {
  const bmc = await startTestBmc({ interface: protocol, sessionSlots: 1 });
  await connect(bmc);
  await expect(connect(bmc)).rejects.toMatchObject({ code: 'SESSIONS_FULL' });
  const now = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 61_000);
  const active = bmc.sessions.active;
  now.mockRestore();
  expect(active).toEqual([]);
  await connect(bmc);
});

test('repeated bad logins lock the account', async () => {
  const bmc = await startTestBmc({ lockAfter: 2 });
  for (let attempt = 0; attempt < 2; attempt++)
    await expect(connect(bmc, { password: 'wrong', cipherSuite: 17 })).rejects.toMatchObject({
      code: 'BAD_PASSWORD',
    });
  await expect(connect(bmc)).rejects.toMatchObject({ code: 'UNKNOWN_USER' });
});

test.for(['lan', 'lanplus'] as const)(
  'a %s datagram that arrives twice is carried out once',
  async (protocol) => {
    const bmc = await startTestBmc({ interface: protocol });
    bmc.pushDatagramFault(datagramFaults.duplicate('in'));
    const client = await connect(bmc);
    await client.raw({ ...Cmd.addSelEntry, data: thresholdEvent(), repeatable: false });
    expect((await client.request(getSelInfo)).entries).toBe(1);
    expect(bmc.sessions.logins).toBe(1);
  },
);

test('a BMC that is starting answers only pings', async () => {
  const bmc = await startTestBmc();
  const { send, received } = await wire(bmc);
  bmc.state = 'ping-only';
  send(GET_AUTH_CAPABILITIES);
  send(PING);
  await until(() => received.length > 0);
  expect([received[0]?.toString('hex', 8, 10), bmc.requestCount]).toEqual(['4007', 0]);
});

test('datagram faults lose, forge and replay', async () => {
  const bmc = await startTestBmc();
  const { send, received } = await wire(bmc);
  bmc.pushDatagramFault(datagramFaults.forge((copy) => [copy.subarray(0, 10)]));
  bmc.pushDatagramFault(datagramFaults.replayPrevious());
  bmc.pushDatagramFault(datagramFaults.lose((count) => count === 2, 'in'));
  for (const tag of [1, 2, 3]) send(Buffer.from(PING).fill(tag, 9, 10));
  await until(() => received.length === 6);
  expect(received.map((datagram) => `${datagram[9]}/${datagram.length}`).join(' ')).toBe(
    '1/10 1/28 1/10 1/28 3/10 3/28',
  );
});

test('overlapping requests can corrupt a reply', async () => {
  const bmc = await startTestBmc({ delayMs: 500, overlapCorrupts: true });
  const { send, received } = await wire(bmc);
  bmc.pushDatagramFault(datagramFaults.duplicate('in'));
  send(GET_AUTH_CAPABILITIES);
  await until(() => received.length === 2);
  expect(bmc.overlaps).toBe(1);
  expect(received[1]).not.toEqual(received[0]);
});

test.for(['lan', 'lanplus'] as const)('no damaged %s datagram stops the BMC', async (protocol) => {
  const bmc = await startTestBmc({ interface: protocol, sessionSlots: 100 });
  const damage = fc.sample(fc.tuple(fc.nat(), fc.nat(255)), 50);
  const remove = bmc.pushDatagramFault((datagram, pass, way) => {
    pass(datagram);
    if (way === 'out') return;
    for (let length = 0; length < datagram.length; length++) pass(datagram.subarray(0, length));
    for (const [at, byte] of damage)
      pass(Buffer.from(datagram).fill(byte, at % datagram.length, (at % datagram.length) + 1));
  });
  // The answers to damaged steps may well spoil this login.
  await connect(bmc, { replyTimeout: 0.2, attempts: 1 }).catch(() => undefined);
  remove();
  expect(await (await connect(bmc)).request(getSelInfo)).toMatchObject({ entries: 0 });
});
