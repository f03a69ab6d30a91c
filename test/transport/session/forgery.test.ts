import { beforeEach, describe, expect, test } from 'vitest';
import type { Connection } from '../../../src/ipmi/connection.js';
import { decodeFrame, encodeFrame, FRAME_SEQUENCES } from '../../../src/ipmi/ipmb.js';
import { getSelEntry, getSelInfo } from '../../../src/ipmi/sel-commands.js';
import { getAuthCapabilities } from '../../../src/ipmi/session-commands.js';
import { decodeLanPacket, encodeLanPacket } from '../../../src/transport/wire/lan-packet.js';
import { padded } from '../../../src/transport/wire/rmcp.js';
import {
  Cmd,
  datagramFaults,
  faults,
  numberedEvent,
  serialOf,
  startTestBmc,
  type BmcOptions,
  type TestBmc,
} from '../../support/bmc.js';
import { plainClient, useVirtualTime } from '../virtual-time.js';

beforeEach(useVirtualTime);

const CAPABILITIES = getAuthCapabilities(2, false);
const MD5 = { interface: 'lan', authType: 'md5' } as const;
const NO_KEY = Buffer.alloc(16);

/** Gives the replies that have passed, from now on. */
function record(bmc: TestBmc) {
  const recorded: Buffer[] = [];
  const stop = bmc.pushDatagramFault((datagram, pass, way) => {
    if (way === 'out') recorded.push(datagram);
    pass(datagram);
  });
  return { recorded, stop };
}

describe('a reply from an earlier session', () => {
  test.each<[Partial<Connection>, BmcOptions['quirks']]>([
    [MD5, {}],
    [{ interface: 'lan', authType: 'md2' }, {}],
    [MD5, { swappedSequence: true }],
    [MD5, { firstSequence: 1 }],
    [{ cipherSuite: 11 }, {}],
    [{ cipherSuite: 11 }, { swappedSequence: true }],
  ])('is not believed with session ID 0, %o and %o', async (settings, quirks) => {
    const bmc = await startTestBmc({ quirks: { ...quirks, zeroSessionId: true } });
    bmc.sel.add(numberedEvent(1));
    bmc.sel.add(numberedEvent(2));
    const client = await plainClient(bmc, settings);
    await client.open();
    const { recorded, stop } = record(bmc);
    for (let read = 0; read < FRAME_SEQUENCES; read++) await client.request(getSelEntry(1));
    stop();
    bmc.reboot();
    bmc.pushDatagramFault(datagramFaults.forge(() => recorded));
    for (let read = 0; read < 3; read++)
      expect(serialOf((await client.request(getSelEntry(2))).record)).toBe(2);
    expect(client.logins).toBe(2);
  });

  test('is not believed after a replay of its whole login', async () => {
    const bmc = await startTestBmc();
    const client = await plainClient(bmc, MD5);
    const { recorded, stop } = record(bmc);
    await client.request(getSelInfo);
    stop();
    // Signing with the password stands for a forger who has recorded every request number.
    const key = padded('secret', 16);
    const packets = recorded.map((datagram) => decodeLanPacket(datagram)!);
    bmc.reboot();
    let asked = 0;
    bmc.pushDatagramFault((datagram, pass, way) => {
      const packet = decodeLanPacket(datagram)!;
      const { command, sequence } = decodeFrame(packet.message)!;
      if (way === 'in') return pass(datagram);
      const old = packets.find(({ message }) => decodeFrame(message)?.command === command);
      if (!old || command === Cmd.getSessionChallenge.command) return pass(datagram);
      asked++;
      const message = encodeFrame({ ...decodeFrame(old.message)!, sequence });
      pass(encodeLanPacket({ ...old, message }, key));
    });
    // The old session's requests are passed on in the new one, so that each draws a reply to replace.
    bmc.pushDatagramFault((datagram, pass, way) => {
      const packet = decodeLanPacket(datagram)!;
      const [session] = bmc.sessions.active;
      const isInSession = way === 'in' && packet.sequence !== 0 && session;
      pass(isInSession ? encodeLanPacket({ ...packet, sessionId: session.id }, key) : datagram);
    });
    await expect(client.request(getSelInfo)).rejects.toMatchObject({ discarded: 'SEQUENCE' });
    expect(asked).toBeGreaterThan(2);
  });

  test('may be all that a BMC with numbers of its own and session ID 0 sends, so it needs the setting', async () => {
    const quirks = { firstSequence: 0x12345678 };
    await (await plainClient(await startTestBmc({ quirks }), MD5)).request(getSelInfo);
    const bmc = await startTestBmc({ quirks: { ...quirks, zeroSessionId: true } });
    await expect((await plainClient(bmc, MD5)).open()).rejects.toThrow('noauthcodecheck');
    await (await plainClient(bmc, { ...MD5, workarounds: ['noauthcodecheck'] })).request(getSelInfo);
  });
});

describe('unsigned capabilities', () => {
  test.each([0x10, 0x08, 0x18].flatMap((bits) => [0, 1, 2].map((signed) => [bits, signed] as const)))(
    'with the bits %i do not let in unsigned replies after %i signed ones',
    async (bits, signed) => {
      const bmc = await startTestBmc();
      bmc.on(
        CAPABILITIES,
        faults.alter((data) => (data[2]! |= bits)),
      );
      let seen = 0;
      const stop = bmc.pushDatagramFault((datagram, pass, way) => {
        const packet = decodeLanPacket(datagram)!;
        const isSpared = way === 'in' || packet.authType === 0 || seen++ < signed;
        pass(isSpared ? datagram : encodeLanPacket({ ...packet, authType: 0 }, NO_KEY));
      });
      const client = await plainClient(bmc, MD5);
      await expect(client.request(getSelInfo)).rejects.toThrow('noauthcodecheck');
      stop();
      await client.request(getSelInfo);
      expect(client.session?.signed).toBe(true);
    },
  );

  test.each(['after-activation', 'from-activation'] as const)(
    'are not enough for a BMC that stops signing %s, but the setting is',
    async (unannouncedNoAuth) => {
      const bmc = await startTestBmc({ quirks: { unannouncedNoAuth } });
      await expect((await plainClient(bmc, MD5)).open()).rejects.toMatchObject({
        code: 'BAD_REPLY',
        message: expect.stringContaining('noauthcodecheck'),
      });
      const client = await plainClient(bmc, { ...MD5, workarounds: ['noauthcodecheck'] });
      await client.request(getSelInfo);
      expect(client.session?.signed).toBe(false);
    },
  );

  test.each(['none', 'password'] as const)('do not take a BMC that has signed down to %s', async (type) => {
    const bmc = await startTestBmc({ interface: 'lan' });
    const client = await plainClient(bmc);
    await client.open();
    bmc.sessions.options.quirks.advertisedAuthTypes = [type];
    bmc.reboot();
    await expect(client.request(getSelInfo)).rejects.toMatchObject({ code: 'NO_CIPHER' });
    expect(bmc.sessions.attempts).toBe(1);
  });
});

test('an unsigned sign of life, while the session is held up, costs one login and no wrong answer', async () => {
  const bmc = await startTestBmc();
  bmc.sel.add(numberedEvent(1));
  const client = await plainClient(bmc, {}, true);
  await client.open();
  const heldUp = bmc.sessions.active[0];
  // What a forger would send is what the BMC sends: the reply has no signature.
  bmc.pushDatagramFault(
    datagramFaults.lose((_, datagram) => datagram[4] === 6 && datagram.readUInt32LE(6) === heldUp?.id, 'in'),
  );
  expect((await client.request(getSelInfo)).entries).toBe(1);
  expect([bmc.sessions.attempts, client.session?.signed]).toEqual([2, true]);
});

test('an unsigned sign of life does not end a session that answers', async () => {
  const bmc = await startTestBmc();
  const client = await plainClient(bmc);
  await client.open();
  // Two sends and the first probe are lost, so the BMC is asked outside the session.
  bmc.pushDatagramFault(datagramFaults.lose((count) => count <= 3, 'in'));
  const { recorded } = record(bmc);
  await client.request(getSelInfo);
  expect([decodeLanPacket(recorded[0]!)?.sessionId, client.logins]).toEqual([0, 1]);
});
