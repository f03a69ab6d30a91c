// The real client and the simulator, with someone on the wire between them.
import assert from 'node:assert/strict';
import { createCipheriv } from 'node:crypto';
import fc from 'fast-check';
import { assertClean, assertCleanValues, unlessRefused } from '../checks.js';
import { altered, responseFrame } from '../datagrams.js';
import { byte, bytes, edits, mutatedBytes, oneOf } from '../mutate.js';
import {
  createClient,
  deviceCommands,
  interpret,
  IpmiError,
  PayloadCipher,
  selCommands,
  sim,
} from '../product.js';

const ACCOUNT = { user: 'admin', password: 'secret' };
const CARRIER = { channel: 0, address: 0x82 };
const CARD = { channel: 7, address: 0x14 };
const hops = oneOf([[], [CARRIER], [CARRIER, CARD]]);

/** Each strikes one datagram, counted in both directions, and with `again` all later ones of its direction. */
function strikes(lastIndex) {
  const strike = fc.record({
    index: fc.noBias(fc.nat(lastIndex)),
    changes: edits,
    mend: oneOf([true, true, false]),
    original: oneOf(['lost', 'before', 'after']),
    again: oneOf([false, false, true]),
  });
  return fc.array(strike, { minLength: 1, maxLength: 3 });
}

function tampering(planned) {
  let count = 0;
  const lasting = {};
  return (datagram, pass, way) => {
    const index = count++;
    const strike = planned.find((each) => each.index === index) ?? lasting[way];
    if (!strike) return pass(datagram);
    if (strike.again) lasting[way] = strike;
    if (strike.original === 'before') pass(datagram);
    pass(altered(datagram, strike.changes, strike.mend));
    if (strike.original === 'after') pass(datagram);
  };
}

/** At -vvv, so that every datagram is also taken apart for the trace. */
function connect({ host, port }, settings) {
  return createClient({ host, port, ...settings }, { tracer: { verbosity: 3, trace: assertClean } });
}

/** Whatever the wire has done, the client works again once that has stopped. */
async function assertRecovers(bmc, client) {
  bmc.clearFaults();
  bmc.reboot();
  await unlessRefused([IpmiError], () => client.request(deviceCommands.getDeviceId));
  assert.equal((await client.request(deviceCommands.getDeviceId)).manufacturer, bmc.identity.manufacturer);
  await client.close();
}

function loginTarget(settings) {
  return {
    input: fc.record({ settings, strikes: strikes(11) }),
    async check({ settings, strikes }) {
      const bmc = await sim.startBmc({ oem: settings.oem, kg: settings.kg });
      bmc.pushDatagramFault(tampering(strikes));
      const client = await connect(bmc, { ...ACCOUNT, ...settings });
      await unlessRefused([IpmiError], () => client.request(deviceCommands.getDeviceId));
      await assertRecovers(bmc, client);
    },
  };
}

export const lanLogin = loginTarget(
  fc
    .oneof(
      oneOf([undefined, 'none', 'password', 'md2', 'md5']).map((authType) => ({ authType })),
      oneOf([undefined, undefined, 'supermicro', 'intelwv2']).map((oem) => ({ oem })),
    )
    .map((settings) => ({ interface: 'lan', ...settings })),
);

export const lanplusLogin = loginTarget(
  fc
    .oneof(
      oneOf([0, 1, 2, 3, 6, 7, 8, 11, 12, 15, 16, 17]).map((cipherSuite) => ({ cipherSuite })),
      oneOf([
        {},
        {},
        { kg: Buffer.from('key') },
        { oem: 'intelplus' },
        { oem: 'i82571spt' },
        { oem: 'icts' },
      ]),
    )
    .map((settings) => ({ interface: 'lanplus', ...settings })),
);

/** Nothing is signed in this session, so altered frames reach the code that unwraps them. */
export const bridgedReply = {
  input: fc.record({
    settings: oneOf([{ interface: 'lan' }, { interface: 'lanplus', cipherSuite: 0 }]),
    bridge: fc.record({ shape: oneOf(sim.REPLY_SHAPES), renumbers: fc.boolean() }),
    hops,
    strikes: strikes(7),
  }),
  async check({ settings, bridge, hops, strikes }) {
    const hub = await sim.startHub({ bridge });
    const client = await connect(hub, settings);
    await client.open();
    hub.pushDatagramFault(tampering(strikes));
    for (const repeatable of [true, false, true]) {
      const command = { ...deviceCommands.getDeviceId, repeatable };
      assertCleanValues(await unlessRefused([IpmiError], () => client.via({ hops }).request(command)));
    }
    await assertRecovers(hub, client);
  },
};

/** Only a holder of the key gets this far. One bad payload must not spoil the session's next. */
export const encryptedPayload = {
  input: fc.record({ key: bytes(16), plain: oneOf([16, 32, 48]).chain(bytes), extra: bytes(0, 2) }),
  check({ key, plain, extra }) {
    const iv = Buffer.alloc(16, 7);
    const encrypted = createCipheriv('aes-128-cbc', key, iv).setAutoPadding(false).update(plain);
    const cipher = new PayloadCipher(key);
    const payload = cipher.decrypt(Buffer.concat([iv, encrypted, extra]));
    if (payload) assert.deepEqual(payload, plain.subarray(0, Math.max(0, plain.length - 1 - plain.at(-1))));
    assert.deepEqual(cipher.decrypt(cipher.encrypt(plain)), plain);
  },
};

const { getSelTime } = selCommands;
const answer = fc.oneof(fc.constant(Buffer.of(0, 1, 2, 3, 4)), bytes(0, 6));
const enclosed = (replies, command) =>
  fc
    .tuple(replies, oneOf([0x20, CARRIER.address, CARD.address]), fc.oneof(fc.constant(0), byte))
    .map(([data, from, code]) => Buffer.of(code, ...responseFrame({ ...command, from, sequence: 0, data })));
const bridgedAnswer = enclosed(answer, getSelTime);

export const driverReply = {
  input: fc.record({
    reply: fc.oneof(
      mutatedBytes(answer),
      bridgedAnswer,
      mutatedBytes(bridgedAnswer),
      enclosed(bridgedAnswer, sim.Cmd.sendMessage),
    ),
    hops,
    repeatable: fc.boolean(),
  }),
  refusals: [IpmiError],
  check({ reply, hops, repeatable }) {
    const { code, data } = interpret(reply, { ...getSelTime, repeatable }, hops);
    assert(reply.includes(Buffer.of(code, ...data)), 'the response is not a part of the reply');
  },
};
