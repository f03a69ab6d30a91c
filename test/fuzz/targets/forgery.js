// The simulator signs a reply that holds a false record, and a forger gets that datagram in place of the
// client. Whatever he makes of it, without the key, the client must read the true record.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { altered, isLanplus, joined, responseFrame, RMCP_BYTES, split, withChecksums } from '../datagrams.js';
import { bytes, edits, oneOf } from '../mutate.js';
import { createClient, selCommands, sessionCommands, sim } from '../product.js';

const FALSE_RECORD = sim.numberedEvent(0xbad);
const FRAME_SEQUENCES = 64;
const CAPABILITIES = sessionCommands.getAuthCapabilities(2, false);
const CARRIER = { channel: 0, address: 0x82 };

/** Those that sign each packet. The type PASSWORD only sends the password along. */
const SIGNING = [
  ...['md2', 'md5', 'md5', undefined].map((authType) => ({ interface: 'lan', authType })),
  ...[2, 3, 7, 8, 11, 12, 16, 17].map((cipherSuite) => ({ interface: 'lanplus', cipherSuite })),
];

/** The protocols sign neither RMCP's header nor what follows an IPMI 1.5 message. */
function isStillSigned(forged, genuine) {
  const end = isLanplus(genuine) ? undefined : genuine.length;
  return forged.subarray(RMCP_BYTES, end).equals(genuine.subarray(RMCP_BYTES));
}

/** The false reply in the clear under every request number, since an encrypted one cannot be read. */
function inTheClear(header, trailer) {
  const data = [0, 0xff, 0xff, ...FALSE_RECORD];
  return Array.from({ length: FRAME_SEQUENCES }, (_, sequence) =>
    joined({ header, payload: responseFrame({ ...sim.Cmd.getSelEntry, sequence, data }), trailer }),
  );
}

/** Each makes datagrams from the genuine one. */
const FORGERIES = {
  alter: (genuine, { changes, mend }) => [altered(genuine, changes, mend)],
  flipEachByte: (genuine, { choice }) =>
    [...genuine.keys()].map((at) =>
      genuine.map((old, index) => (index === at ? old ^ (1 << (choice % 8)) : old)),
    ),
  cutShort: (genuine) => [...genuine.keys()].map((length) => genuine.subarray(0, length)),
  dropSignature(genuine, { choice }) {
    const header = split(genuine).header.subarray(0, isLanplus(genuine) ? 16 : 14);
    header[isLanplus(genuine) ? 5 : 4] = 0;
    if (choice & 1) header.writeUInt32LE(0, isLanplus(genuine) ? 6 : 9);
    if (choice & 2) header.writeUInt32LE(0, isLanplus(genuine) ? 10 : 5);
    return inTheClear(header);
  },
  guessSignature(genuine, { choice, guess }) {
    const { header, trailer } = split(genuine);
    const code = choice & 4 ? guess : Buffer.alloc(guess.length);
    if (isLanplus(genuine)) {
      header[5] = (choice & 3) << 6;
      return inTheClear(header, Buffer.concat([trailer.subarray(0, -12), code.subarray(0, 12)]));
    }
    header[4] = [1, 2, 4, 5][choice & 3];
    code.copy(header, 13);
    return inTheClear(header);
  },
};

const session = fc.record({
  settings: oneOf(SIGNING),
  quirks: oneOf([
    {},
    {},
    { zeroSessionId: true },
    { swappedSequence: true },
    { zeroSessionId: true, swappedSequence: true },
  ]),
  hops: oneOf([[], [], [CARRIER]]),
  // The capabilities are unsigned: the forger may claim that per-message or user level authentication is off.
  claims: oneOf([0, 0x10, 0x08, 0x18]),
});

/** `onReply` sees each datagram that answers a reading of the SEL, and returns those to deliver. */
async function startSession({ settings, quirks, hops, claims }, onReply) {
  const bmc = await sim.startBmc({ quirks });
  const carrier = sim.createModule(CARRIER.address);
  bmc.attach(CARRIER.channel, carrier);
  const owner = hops.length > 0 ? carrier : bmc;
  bmc.on(
    CAPABILITIES,
    sim.faults.alter((data) => (data[2] |= claims)),
  );
  let isReply = false;
  owner.on(
    sim.Cmd.getSelEntry,
    sim.faults.before(() => (isReply = true)),
  );
  bmc.pushDatagramFault((datagram, pass, way) => {
    if (way === 'in') isReply = false;
    for (const each of isReply ? onReply(datagram) : [datagram]) pass(each);
  });
  const { host, port } = bmc;
  const client = await createClient({
    host,
    port,
    user: 'admin',
    password: 'secret',
    route: { hops },
    ...settings,
  });
  const serialAt = async (id) => sim.serialOf((await client.request(selCommands.getSelEntry(id))).record);
  return { bmc, owner, serialAt };
}

export const forgedReply = {
  input: fc.record({
    session,
    readsBefore: fc.nat(3),
    forgery: oneOf(['alter', 'alter', ...Object.keys(FORGERIES)]),
    means: fc.record({ changes: edits, mend: fc.boolean(), choice: fc.noBias(fc.nat(7)), guess: bytes(16) }),
  }),
  async check({ session, readsBefore, forgery, means }) {
    let isFalse = false;
    let forgeries = 0;
    const { owner, serialAt } = await startSession(session, (genuine) => {
      if (!isFalse) return [genuine];
      isFalse = false;
      forgeries++;
      return FORGERIES[forgery](genuine, means).filter((forged) => !isStillSigned(forged, genuine));
    });
    owner.sel.add(sim.numberedEvent(1));
    for (let read = 0; read < readsBefore; read++) await serialAt(1);
    const falsify = sim.faults.alter((data) => {
      FALSE_RECORD.copy(data, 2);
      isFalse = true;
    });
    owner.on(sim.Cmd.getSelEntry, falsify, 1);
    assert.equal(await serialAt(1), 1, 'a forged datagram was taken as the reply');
    assert.equal(forgeries, 1, 'the forger never had his turn');
  },
};

/** The forger answers in place of the BMC from some point of the login on, without a signature. */
export const downgradedLogin = {
  input: fc.record({
    authType: oneOf(['md2', 'md5']),
    claims: oneOf([0, 0x10, 0x08, 0x18]),
    signedReplies: fc.noBias(fc.nat(2)),
    saysNone: fc.boolean(),
  }),
  async check({ authType, claims, signedReplies, saysNone }) {
    const session = { settings: { interface: 'lan', authType }, quirks: {}, hops: [], claims };
    const { bmc, serialAt } = await startSession(session, (genuine) => [genuine]);
    bmc.sel.add(FALSE_RECORD);
    let seen = 0;
    bmc.pushDatagramFault((datagram, pass, way) => {
      if (way === 'in' || datagram[4] === 0 || seen++ < signedReplies) return pass(datagram);
      const { header, payload } = split(datagram);
      if (saysNone && payload[5] === sim.Cmd.activateSession.command) payload[7] = 0;
      pass(joined({ header: header.subarray(0, 14).fill(0, 4, 5), payload: withChecksums(payload) }));
    });
    await assert.rejects(serialAt(1), { message: /noauthcodecheck/ }, 'an unsigned reply was believed');
  },
};

/** Request numbers come round again, so an old reply can fit a new request in all but its age. */
export const replayedReply = {
  input: fc.record({
    session,
    reads: fc.integer({ min: FRAME_SEQUENCES, max: FRAME_SEQUENCES + 8 }),
    rebootAfter: fc.option(fc.nat(FRAME_SEQUENCES), { freq: 2 }),
  }),
  async check({ session, reads, rebootAfter }) {
    const recorded = [];
    let replays = false;
    const { bmc, owner, serialAt } = await startSession(session, (genuine) => {
      recorded.push(genuine);
      return replays ? recorded : [genuine];
    });
    for (let serial = 1; serial <= reads + 1; serial++) {
      owner.sel.add(sim.numberedEvent(serial));
      const reboots = serial - 1 === rebootAfter;
      if (reboots) bmc.reboot();
      replays = reboots || serial > reads;
      assert.equal(await serialAt(serial), serial, 'an old datagram was taken as the reply');
    }
  },
};
