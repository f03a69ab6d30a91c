import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setImmediate as turn } from 'node:timers/promises';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { getSelInfo } from '../../../src/ipmi/sel-commands.js';
import { planSockets } from '../../../src/transport/index.js';
import { Channel } from '../../../src/transport/session/channel.js';
import { Pace } from '../../../src/transport/session/pace.js';
import { Cmd, startTestBmc } from '../../support/bmc.js';
import { plainClient } from '../virtual-time.js';

// Time passes only when a test says so. A stall is time that passes with no turn of the event loop.
beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  vi.advanceTimersByTime(1);
  return () => void vi.useRealTimers();
});

const stall = (ms: number) => void vi.advanceTimersByTime(ms);

async function passAwake(ms: number) {
  for (let passed = 0; passed < ms; passed += 50) {
    stall(50);
    for (let turns = 0; turns < 4; turns++) await turn();
  }
}

/** A request whose reply the BMC holds back until `release`. */
async function heldRequest() {
  const bmc = await startTestBmc();
  const client = await plainClient(bmc);
  await client.open();
  const learn = vi.spyOn(Pace.prototype, 'learn');
  onTestFinished(() => learn.mockRestore());
  const held = new Promise<() => void>((resolve) => {
    const remove = bmc.pushDatagramFault((datagram, pass, way) => {
      if (way === 'in') return pass(datagram);
      remove();
      resolve(() => pass(datagram));
    });
  });
  const reply = client.request(getSelInfo);
  return { bmc, reply, release: await held, learnt: () => learn.mock.calls.map(([ms]) => ms) };
}

test.each([
  { takesMs: 0, stallMs: 900 },
  { takesMs: 0, stallMs: 30_000 },
  { takesMs: 800, stallMs: 0 },
  { takesMs: 800, stallMs: 4000 },
])('a reply after $takesMs ms, read $stallMs ms late, is learnt as it was', async ({ takesMs, stallMs }) => {
  const { bmc, reply, release, learnt } = await heldRequest();
  await passAwake(takesMs);
  release();
  stall(stallMs);
  await reply;
  expect(learnt()).toEqual([takesMs]);
  await passAwake(50);
  expect(bmc.count(Cmd.getSelInfo)).toBe(1);
});

test('replies that pile up in one shared socket during a stall are all kept, and none times out', async () => {
  // More than a socket holds by default, and fewer than it can be made to under the default rmem_max.
  const peers = 400;
  planSockets(peers, 2);
  onTestFinished(() => planSockets(0, 0));
  const pairs = await Promise.all(
    Array.from({ length: peers }, async () => {
      const bmc = createSocket({ type: 'udp4', lookup: (address, _, done) => done(null, address, 4) });
      const listening = once(bmc, 'listening');
      bmc.bind(0, '127.0.0.1');
      await listening;
      const channel = new Channel(
        { interface: 'lanplus', host: '127.0.0.1', port: bmc.address().port },
        undefined,
      );
      await channel.connect('127.0.0.1');
      onTestFinished(() => {
        channel.disconnect();
        bmc.close();
      });
      channel.send(Buffer.of(1));
      const [, { port }] = (await once(bmc, 'message')) as [Buffer, { port: number }];
      return { bmc, channel, port };
    }),
  );
  expect(new Set(pairs.map(({ port }) => port)).size).toBe(1);
  const waits = pairs.map(({ channel }) => channel.wait(() => true, 1000));
  for (const { bmc, port } of pairs) bmc.send(Buffer.alloc(80), port, '127.0.0.1');
  stall(5000);
  expect((await Promise.all(waits)).filter(Boolean)).toHaveLength(peers);
});
