import { beforeEach, describe, expect, test } from 'vitest';
import { getDeviceId } from '../../../src/ipmi/device-commands.js';
import { isRejection } from '../../../src/ipmi/errors.js';
import { getSelEntry, getSelInfo } from '../../../src/ipmi/sel-commands.js';
import type { Client } from '../../../src/transport/types.js';
import {
  Cmd,
  datagramFaults,
  faults,
  numberedEvent,
  recordId,
  REPLY_SHAPES,
  serialOf,
  startTestBmc,
  startTestHub,
  type BmcOptions,
  type TestBmc,
} from '../../support/bmc.js';
import { addRecord, INTERFACES, seededRandom } from '../support.js';
import { pass, plainClient, secondsOf, useVirtualTime } from '../virtual-time.js';

beforeEach(useVirtualTime);

const OPENBMC = { unrepeatableRakp: true, untaggedRefusals: true };

async function expectRecords(bmc: TestBmc, client: Client, count = 6) {
  for (let serial = 1; serial <= count; serial++) {
    bmc.sel.add(numberedEvent(serial));
    const { record } = await client.request(getSelEntry(recordId(bmc.sel.records.at(-1)!)));
    expect(serialOf(record)).toBe(serial);
  }
}

/** Each datagram, those of the login too, waits its turn. */
function serveInTurn(bmc: TestBmc, ms: number) {
  let freeAt = 0;
  const waitMs = () => (freeAt = Math.max(freeAt, performance.now()) + ms) - performance.now();
  bmc.pushDatagramFault(datagramFaults.delay(waitMs, 'in'));
}

const SLOWNESS: Record<string, (bmc: TestBmc, ms: number) => unknown> = {
  'every reply is late': (bmc, ms) => (bmc.delayMs = ms),
  'every datagram queues': serveInTurn,
  'all but session commands queue, resends included': (bmc, ms) => (bmc.serviceMs = ms),
  'only records are late': (bmc, ms) => bmc.on(Cmd.getSelEntry, faults.slow(ms)),
  'overlapping requests get garbage': (bmc, ms) => Object.assign(bmc, { delayMs: ms, overlapCorrupts: true }),
};

describe.each(INTERFACES)('over %s', (name) => {
  const start = (options: BmcOptions = {}) => startTestBmc({ interface: name, quirks: OPENBMC, ...options });

  describe.each(Object.entries(SLOWNESS))('when %s', (_, slowDown) => {
    test.each([1300, 3000, 5000])('%i ms needs no flag and one session', async (ms) => {
      const bmc = await start();
      slowDown(bmc, ms);
      await expectRecords(bmc, await plainClient(bmc));
      expect(bmc.sessions.logins).toBe(1);
      expect(bmc.sessions.attempts).toBeLessThanOrEqual(bmc.overlapCorrupts ? 2 : 1);
      expect(bmc.count(Cmd.getSelEntry)).toBeLessThanOrEqual(6 + 2);
    });

    test.each([1300, 2600, 5000])('a BMC that turns to %i ms keeps its session', async (ms) => {
      const bmc = await start();
      const client = await plainClient(bmc);
      await client.request(getSelInfo);
      slowDown(bmc, ms);
      await expectRecords(bmc, client);
      expect((await client.raw(addRecord)).code).toBe(0);
      expect([client.logins, bmc.count(Cmd.addSelEntry)]).toEqual([1, 1]);
    });
  });

  test('a queue that takes anything from 0 to 5 s for each request fails none', async () => {
    const bmc = await start();
    const random = seededRandom(11);
    bmc.push(faults.before(() => (bmc.serviceMs = random() < 0.6 ? 1 : 5000 * random())));
    const client = await plainClient(bmc);
    await expectRecords(bmc, client, 80);
    expect(client.logins).toBe(1);
  });

  test('a BMC whose whole session turns slow is given a new one, and keeps that', async () => {
    const bmc = await start();
    const client = await plainClient(bmc);
    await client.request(getSelInfo);
    bmc.push(faults.when(({ privilege }) => privilege !== 0, faults.slow(4000)));
    await expectRecords(bmc, client);
    expect(client.logins).toBeLessThanOrEqual(2);
  });

  test('quick polls do not make a slow read be sent twice again', async () => {
    const bmc = await start();
    bmc.on(Cmd.getSelEntry, faults.slow(1300));
    const client = await plainClient(bmc);
    await expectRecords(bmc, client, 1);
    for (let poll = 0; poll < 30; poll++) await client.request(getSelInfo);
    bmc.requests = [];
    await expectRecords(bmc, client, 1);
    expect(bmc.count(Cmd.getSelEntry)).toBe(1);
  });

  test.each([0, 4000])('a fast BMC that dies is given up within 8.5 s (it once took %i ms)', async (ms) => {
    const bmc = await start();
    bmc.on(Cmd.getSelInfo, faults.slow(ms), 3);
    const client = await plainClient(bmc);
    for (let poll = 0; poll < 12; poll++) await client.request(getSelInfo);
    bmc.goDown();
    const fails = () => expect(client.request(getSelInfo)).rejects.toMatchObject({ code: 'NO_ANSWER' });
    expect(await secondsOf(fails)).toBeLessThan(8.5);
  });

  test('a forgotten session is replaced in about 3 s', async () => {
    const bmc = await start();
    const client = await plainClient(bmc);
    await client.open();
    bmc.reboot();
    expect(await secondsOf(() => client.request(getSelInfo))).toBeLessThan(3.5);
  });

  test('stray datagrams cannot hide an outage for long', async () => {
    const bmc = await start();
    const client = await plainClient(bmc);
    bmc.pushDatagramFault((datagram, forward, way) => {
      for (let second = 0; second < (way === 'out' ? 600 : 1); second++)
        setTimeout(forward, 1000 * second, datagram);
    });
    await client.request(getDeviceId);
    bmc.state = 'ping-only';
    const fails = () => expect(client.request(getSelInfo)).rejects.toMatchObject({ code: 'NO_ANSWER' });
    expect(await secondsOf(fails)).toBeLessThan(40);
  });

  test.each([
    [{ replyTimeout: 0.5, attempts: 3 }, 3, 1.5],
    [{ replyTimeout: 2 }, 4, 8],
    [{ attempts: 2 }, 2, 6.25],
  ])('%o sends %i times in %f s', async (settings, sends, seconds) => {
    const bmc = await start();
    bmc.goDown();
    const client = await plainClient(bmc, settings);
    const fails = () => expect(client.open()).rejects.toMatchObject({ code: 'NO_ANSWER' });
    expect(await secondsOf(fails)).toBeCloseTo(seconds, 0);
    expect(bmc.datagramCount).toBe(sends);
  });

  describe.each([0, 5000])('at %i ms', (delayMs) => {
    test.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 10])('the loss of datagram %i is survived', async (nth) => {
      const bmc = await start({ delayMs });
      bmc.pushDatagramFault(datagramFaults.lose((count) => count === nth));
      await expectRecords(bmc, await plainClient(bmc), 1);
      expect(bmc.sessions.attempts).toBeLessThanOrEqual(2);
      expect(bmc.sessions.active.map(({ security }) => security)).toEqual([name === 'lan' ? 'md5' : 17]);
    });

    test('a wrong password is named', async () => {
      const bmc = await start({ delayMs });
      const client = await plainClient(bmc, { password: 'wrong' });
      await expect(client.open()).rejects.toMatchObject({ code: 'BAD_PASSWORD' });
    });
  });

  test('a network that loses a third of the datagrams gets its session, and no rejection', async () => {
    const failures = await Promise.all(
      Array.from({ length: 40 }, async (_, seed) => {
        const bmc = await start();
        const random = seededRandom(seed);
        bmc.pushDatagramFault(datagramFaults.lose(() => random() < 0.33));
        const client = await plainClient(bmc, {}, true);
        const errors: unknown[] = [];
        while (client.logins === 0 && errors.length < 20)
          await client.open().catch((error) => errors.push(error));
        return errors;
      }),
    );
    expect(failures.flat().filter(isRejection)).toEqual([]);
    expect(Math.max(...failures.map(({ length }) => length))).toBeLessThan(20);
  });
});

test('a slow RAKP 2 or 4 is waited for longer in a new handshake, and neither is asked for twice', async () => {
  const bmc = await startTestBmc({ quirks: OPENBMC });
  const asked: string[] = [];
  bmc.pushDatagramFault((datagram, forward) => {
    const isRakp = datagram[4] === 6 && [0x12, 0x14].includes(datagram[5]!) && datagram[17] === 0;
    if (isRakp) asked.push(`${datagram[5]} ${datagram.readUInt32LE(20)}`);
    setTimeout(forward, isRakp ? 5000 : 0, datagram);
  });
  await expectRecords(bmc, await plainClient(bmc), 1);
  expect([asked.length, new Set(asked).size]).toEqual([3, 3]);
});

describe.each(REPLY_SHAPES)('behind a hub with %s replies', (shape) => {
  const route = {
    hops: [
      { channel: 0, address: 0x82 },
      { channel: 7, address: 0x14 },
    ],
  };

  test.each([
    ['card', false],
    ['card', true],
    ['hub', false],
    ['hub', true],
  ])('a %s that takes 5 s gives each register its own value (renumbered: %s)', async (slow, renumbers) => {
    const hub = await startTestHub({ bridge: { shape, renumbers } });
    const client = await plainClient(hub, { route });
    if (slow === 'hub') hub.serviceMs = 5000;
    else hub.dtc.push(faults.slow(5000));
    for (let register = 0; register < 5; register++) {
      const request = { netFn: 0x30, command: 1, data: Buffer.from([0, 0, register]), repeatable: true };
      expect((await client.raw(request)).data[0]).toBe(register);
      await pass(100);
    }
    expect(client.logins).toBe(1);
  });
});
