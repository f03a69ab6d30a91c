import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { getDeviceId } from '../../../src/ipmi/device-commands.js';
import { getSelInfo } from '../../../src/ipmi/sel-commands.js';
import { decodeLanPacket, encodeLanPacket } from '../../../src/transport/wire/lan-packet.js';
import {
  Cmd,
  datagramFaults,
  faults,
  numberedEvent,
  startTestBmc,
  type BmcOptions,
} from '../../support/bmc.js';
import { sleep, until } from '../../support/wait.js';
import { addRecord, clientFor, INTERFACES, NEVER } from '../support.js';

describe.each(INTERFACES)('over %s', (name) => {
  async function opened(options: BmcOptions = {}, settings = {}, keepAlive = false) {
    const bmc = await startTestBmc({ interface: name, ...options });
    const client = await clientFor(bmc, settings, keepAlive);
    await client.open();
    return { bmc, client };
  }

  test('requests never overlap, and keep their order', async () => {
    const { bmc, client } = await opened({ delayMs: 2, overlapCorrupts: true }, NEVER);
    bmc.requests = [];
    const commands = [getSelInfo, getDeviceId, getDeviceId, getSelInfo];
    await Promise.all(commands.map((command) => client.via({ hops: [] }).raw(command)));
    expect(bmc.requests.map(({ command }) => command)).toEqual(commands.map(({ command }) => command));
    expect(bmc.overlaps).toBe(0);
  });

  test('a refusal and a short reply are errors of their own', async () => {
    const { bmc, client } = await opened();
    bmc.on(Cmd.getSelInfo, faults.busy, 1);
    await expect(client.request(getSelInfo)).rejects.toMatchObject({
      code: 'COMPLETION',
      completionCode: 0xc0,
    });
    bmc.on(Cmd.getSelInfo, faults.truncate(5), 1);
    await expect(client.request(getSelInfo)).rejects.toMatchObject({ code: 'MALFORMED' });
    await expect(client.raw({ ...addRecord, data: Buffer.alloc(300) })).rejects.toThrow('248 fit');
  });

  test('a lost reply is asked for again in the same session', async () => {
    const { bmc, client } = await opened();
    bmc.on(Cmd.getSelInfo, faults.dropReply, 3);
    await client.request(getSelInfo);
    expect(client.logins).toBe(1);
  });

  test('a stall of our own process is not taken for silence', async () => {
    const { bmc, client } = await opened({}, { attempts: 1 });
    const call = client.request(getSelInfo);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 120);
    await call;
    expect(bmc.count(Cmd.getSelInfo)).toBe(1);
  });

  test('a command that the BMC ignores does not cost the session', async () => {
    const { bmc, client } = await opened();
    bmc.on(Cmd.getSelInfo, faults.dropRequest);
    await expect(client.request(getSelInfo)).rejects.toMatchObject({ code: 'NO_ANSWER' });
    await client.request(getDeviceId);
    expect([client.logins, bmc.count(Cmd.getSelInfo)]).toEqual([1, 4]);
  });

  test('a reboot is survived within the call', async () => {
    const { bmc, client } = await opened();
    bmc.reboot();
    await client.request(getSelInfo);
    expect(client.logins).toBe(2);
  });

  test('a session that has lost its privilege is replaced, but a plain refusal is passed on', async () => {
    const { bmc, client } = await opened();
    for (const session of bmc.sessions.active) session.privilege = 2;
    expect((await client.raw(addRecord)).code).toBe(0);
    bmc.on(Cmd.getSelInfo, faults.refuseWith(0xd4));
    expect((await client.raw(getSelInfo)).code).toBe(0xd4);
    expect(client.logins).toBe(2);
  });

  test('outages of the network do not use up the session slots', async () => {
    const { bmc, client } = await opened({ sessionSlots: 1 });
    for (let outage = 0; outage < 2; outage++) {
      bmc.goDown();
      await expect(client.request(getSelInfo)).rejects.toMatchObject({ code: 'NO_ANSWER' });
      bmc.goUp();
      await client.request(getSelInfo);
    }
    expect(client.logins).toBe(3);
  });

  test('an unanswered request that is not repeatable is sent once', async () => {
    const { bmc, client } = await opened();
    bmc.on(Cmd.addSelEntry, faults.dropReply);
    await expect(client.raw(addRecord)).rejects.toMatchObject({ code: 'OUTCOME_UNKNOWN' });
    expect((await client.request(getSelInfo)).entries).toBe(1);
  });

  test('an idle session is checked before a request that is not repeatable', async () => {
    const { bmc, client } = await opened();
    bmc.sessions.dropAll();
    await sleep(1100);
    await client.raw(addRecord);
    expect((await client.request(getSelInfo)).entries).toBe(1);
  });

  test('a replayed reply is not believed, even when its request number comes round again', async () => {
    const { bmc, client } = await opened({}, NEVER);
    const earlier: Buffer[] = [];
    bmc.pushDatagramFault(
      datagramFaults.forge((copy) => {
        earlier.push(copy);
        return earlier.slice(-65, -63);
      }),
    );
    for (let entries = 1; entries <= 140; entries++) {
      bmc.sel.add(numberedEvent(entries));
      expect((await client.request(getSelInfo)).entries).toBe(entries);
    }
  });

  test('a late reply is not taken for that of the next request', async () => {
    const { bmc, client } = await opened();
    let late: Buffer[] = [];
    const holdBack = bmc.pushDatagramFault((datagram, pass, way) => {
      if (way === 'out' && late.length === 0) late = [datagram];
      else pass(datagram);
    });
    await client.request(getSelInfo);
    holdBack();
    bmc.pushDatagramFault(datagramFaults.forge(() => late));
    bmc.sel.add(numberedEvent(1));
    for (let count = 0; count < 70; count++) expect((await client.request(getSelInfo)).entries).toBe(1);
  });

  test('forged, cut-off and stray datagrams change nothing', async () => {
    const { bmc, client } = await opened({}, NEVER);
    const truth = await client.raw(getDeviceId);
    const damage = fc.record({ at: fc.nat(), bits: fc.integer({ min: 1, max: 255 }), junk: fc.uint8Array() });
    await fc.assert(
      fc.asyncProperty(damage, async ({ at, bits, junk }) => {
        const remove = bmc.pushDatagramFault(
          datagramFaults.forge((copy) => [
            Buffer.from(copy.map((byte, index) => (index === at % copy.length ? byte ^ bits : byte))),
            // Two changes that keep a frame's checksum right.
            Buffer.from(copy.map((byte, index) => (index >= copy.length - 2 ? byte ^ 0x80 : byte))),
            copy.subarray(0, at % copy.length),
            Buffer.concat([copy.subarray(0, at % 20), junk]),
          ]),
        );
        expect(await client.raw(getDeviceId)).toEqual(truth);
        remove();
      }),
      { numRuns: 300 },
    );
  });

  test('closing is prompt with a dead BMC, and refuses what waits or follows', async () => {
    const { bmc, client } = await opened({}, NEVER);
    bmc.goDown();
    const calls = Promise.allSettled([client.request(getSelInfo), client.request(getSelInfo)]);
    await client.close();
    expect(await calls).toMatchObject([{ reason: { code: 'CLOSED' } }, { reason: { code: 'CLOSED' } }]);
    await expect(client.open()).rejects.toMatchObject({ code: 'CLOSED' });
  });

  test('closing does not hide that a request may have been carried out', async () => {
    const { bmc, client } = await opened({}, NEVER);
    bmc.on(Cmd.addSelEntry, faults.dropReply);
    const call = client.raw(addRecord).catch((error: unknown) => error);
    await until(() => bmc.count(Cmd.addSelEntry));
    await client.close();
    expect(await call).toMatchObject({ code: 'OUTCOME_UNKNOWN' });
    expect(bmc.sessions.active).toEqual([]);
  });

  test('closing in the middle of a login leaves no session behind', async () => {
    const bmc = await startTestBmc({ interface: name });
    bmc.on(Cmd.setSessionPrivilege, faults.dropReply);
    const client = await clientFor(bmc, NEVER);
    const opening = client.open().catch((error: unknown) => error);
    await until(() => bmc.count(Cmd.setSessionPrivilege));
    await client.close();
    expect(await opening).toMatchObject({ code: 'CLOSED' });
    await until(() => bmc.sessions.active.length === 0);
  });

  test('an idle session is kept alive, and a busy one is left alone', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance', 'Date'] });
    onTestFinished(() => void vi.useRealTimers());
    vi.advanceTimersByTime(1);
    const { bmc, client } = await opened({}, NEVER, true);
    const pass = async (seconds: number) => {
      vi.advanceTimersByTime(seconds * 1000);
      // It queues behind a keep-alive, and sends nothing itself.
      await client.open();
    };
    for (let poll = 0; poll < 10; poll++) {
      await pass(10);
      await client.request(getSelInfo);
    }
    expect(bmc.count(Cmd.getDeviceId)).toBe(0);
    for (let second = 0; second < 300; second++) await pass(1);
    expect(bmc.count(Cmd.getDeviceId)).toBeGreaterThanOrEqual(9);
    expect(bmc.count(Cmd.getDeviceId)).toBeLessThanOrEqual(15);
    expect([bmc.sessions.active.length, client.logins]).toEqual([1, 1]);
    await client.close();
  });
});

test.each([
  ['its authentication code removed', 'md5', () => ({ authType: 0 })],
  ['the ID of another session', 'none', () => ({ sessionId: 7 })],
  ['no session ID', 'none', () => ({ sessionId: 0 })],
  ['an old sequence number', 'none', (sequence: number) => ({ sequence: sequence - 1 })],
] as const)('a reply with %s is not believed', async (_, authType, change) => {
  const bmc = await startTestBmc({ interface: 'lan' });
  const client = await clientFor(bmc, { authType, ...NEVER });
  const truth = await client.raw(getDeviceId);
  bmc.pushDatagramFault(
    datagramFaults.forge((copy) => {
      const packet = decodeLanPacket(copy)!;
      const message = Buffer.from(
        packet.message.map((byte, at) => (at === 7 || at === 8 ? byte ^ 0x80 : byte)),
      );
      return [encodeLanPacket({ ...packet, message, ...change(packet.sequence) }, Buffer.alloc(16))];
    }),
  );
  expect(await client.raw(getDeviceId)).toEqual(truth);
});
