import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createClient, DtcWriteError, masterWriteRead, openDtc, type DtcOptions } from '../../src/index.js';
import {
  Cmd,
  Code,
  datagramFaults,
  faults,
  REPLY_SHAPES,
  startTestHub,
  type TestHub,
} from '../support/bmc.js';

const NAT_READ = { netFn: 0x30, command: 0x01 };
const NAT_WRITE = { netFn: 0x30, command: 0x02 };
const METHODS: DtcOptions[] = [
  { access: 'nat', writeCommand: 0x02 },
  { access: 'i2c', bus: 3, slave: 0xa0 },
  { access: 'amc13' },
];
/** For tests that wait out a silence. */
const HURRIED = { replyTimeout: 0.25, attempts: 3, writeCommand: 0x02 };

async function open(hub: TestHub, options: DtcOptions = { writeCommand: 0x02 }) {
  const dtc = await openDtc({ host: hub.host, port: hub.port, ...options });
  onTestFinished(() => dtc.close());
  return dtc;
}

test('a hub may be given as HOST:PORT, as to -H', async () => {
  const hub = await startTestHub();
  const dtc = await openDtc(`${hub.host}:${hub.port}`);
  onTestFinished(() => dtc.close());
  expect(await dtc.read8(0x0c)).toEqual([45]);
});

test.each([
  { interface: 'LANPLUS' },
  { authType: 'MD5' },
  { cipherSuite: 4 },
  { privilege: 'admin' },
  { port: 1e5 },
])('a connection with %o is refused', async (mistake) => {
  const connection = { interface: 'lan', host: '127.0.0.1', ...mistake };
  await expect(createClient(connection as never)).rejects.toThrow(RangeError);
});

describe.for(METHODS)('$access access', (method) => {
  test.for(['single', 'double'] as const)(
    'reads and writes values of each width over a %s bridge',
    async (bridge) => {
      const hub = await startTestHub();
      const dtc = await open(hub, { ...method, bridge });
      await dtc.write32(0x20, [0x12345678, 0xfedcba98]);
      await dtc.write16(0x28, 0xbeef);
      await dtc.write(0x2a, 7);
      expect(hub.dtc.registers.toString('hex', 0x20, 0x2c)).toBe('7856341298badcfeefbe0700');
      expect(await dtc.read32(0x20, 2)).toEqual([0x12345678, 0xfedcba98]);
      expect(await dtc.read16(0x26, 2)).toEqual([0xfedc, 0xbeef]);
      expect(await dtc.read8(0x2a)).toEqual([7]);
      expect(hub.carrier.requestCount > 0).toBe(bridge === 'double');
    },
  );

  test('reads back whatever was written, and touches nothing else', async () => {
    const hub = await startTestHub();
    const dtc = await open(hub, method);
    const bytes = fc.uint8Array({ minLength: 1, maxLength: 40, size: 'max' });
    const property = fc.asyncProperty(fc.nat(216), bytes, async (register, values) => {
      hub.dtc.writes.length = 0;
      await dtc.write8(register, values);
      expect(hub.dtc.writes).toEqual([...values].map((value, at) => ({ register: register + at, value })));
      expect(await dtc.read8(register, values.length)).toEqual([...values]);
    });
    await fc.assert(property, { numRuns: 10 });
  });
});

test('the requests are the published ones', async () => {
  const hub = await startTestHub();
  for (const method of METHODS) await (await open(hub, method)).read8(0x0c);
  await (await open(hub, { access: 'amc13', amc13Port: 1 })).write16(0x1234, 0xbeef);
  expect(hub.dtc.requests.map(({ netFn, command, data }) => [netFn, command, data.toString('hex')])).toEqual([
    [0x30, 0x01, '00000c'],
    [0x06, 0x52, '03a0010c'],
    [0x32, 0x34, '000c0001'],
    [0x32, 0x33, '01341202efbe'],
  ]);
});

test.for(REPLY_SHAPES)('%s replies are understood', async (shape) => {
  const hub = await startTestHub({ bridge: { shape } });
  for (const bridge of ['single', 'double'] as const)
    expect(await (await open(hub, { bridge })).read16(0x0d)).toEqual([0x3456]);
});

test('a hub that speaks RMCP+ suite 0 works too', async () => {
  const hub = await startTestHub({ authTypes: [] });
  expect(await (await open(hub, { interface: 'lanplus', cipherSuite: 0 })).read8(0x0c)).toEqual([45]);
});

test('big-endian values are an option', async () => {
  const hub = await startTestHub();
  const dtc = await open(hub, { access: 'amc13', byteOrder: 'big' });
  await dtc.write32(0x20, 0x12345678);
  expect(hub.dtc.registers.toString('hex', 0x20, 0x24)).toBe('12345678');
  expect(await dtc.read16(0x20, 2)).toEqual([0x1234, 0x5678]);
});

test('any byte of a nat reply can be the value, and read shows up to 16 of them', async () => {
  const hub = await startTestHub({ dtc: { natReply: (value) => [9, value, ...Buffer.alloc(16, 1)] } });
  expect(await (await open(hub, { replyByte: 1 })).read8(0x0c)).toEqual([45]);
  expect(await (await open(hub, { replyByte: -17 })).read8(0x0c)).toEqual([45]);
  const dtc = await open(hub, { replyByte: 18 });
  expect([...(await dtc.read(0x0c))]).toEqual([9, 45, ...Buffer.alloc(14, 1)]);
  await expect(dtc.read8(0x0c)).rejects.toMatchObject({ code: 'MALFORMED' });
});

test('an empty reply is an error, and never a zero', async () => {
  const dtc = await open(await startTestHub({ dtc: { natReply: () => [] } }));
  await expect(dtc.read8(0x0c)).rejects.toMatchObject({ code: 'MALFORMED' });
  await expect(dtc.read(0x0c)).rejects.toMatchObject({ code: 'MALFORMED' });
});

test('concurrent calls do not interleave', async () => {
  const hub = await startTestHub({ delayMs: 1 });
  const dtc = await open(hub);
  const calls = [
    dtc.write32(0x20, 0x11111111),
    dtc.read32(0x20),
    dtc.write32(0x20, 0x22222222),
    dtc.read32(0x20),
  ];
  expect(await Promise.all(calls)).toEqual([undefined, [0x11111111], undefined, [0x22222222]]);
});

describe('refused before anything is sent', () => {
  test('registers, counts and values out of range', async () => {
    const hub = await startTestHub();
    const dtc = await open(hub);
    const sent = hub.datagramCount;
    const calls = [
      ...[-1, 256, 1.5, NaN, '8' as never].flatMap((register) => [
        dtc.read(register),
        dtc.write(register, 0),
      ]),
      ...[-1, 256, 0.5, undefined as never].map((value) => dtc.write8(0x20, [1, value])),
      dtc.read32(0xfd),
      dtc.read8(0, 0),
      dtc.read8(0, 1e12),
      dtc.write16(0xfe, [1, 2]),
      dtc.write32(0, 2 ** 32),
      dtc.write8(0, []),
      dtc.write8(0, '12' as never),
    ];
    for (const result of await Promise.allSettled(calls))
      expect(result).toMatchObject({ reason: expect.any(RangeError) });
    expect(hub.datagramCount).toBe(sent);
  });

  test('a nat write without its command number', async () => {
    const hub = await startTestHub();
    await expect((await open(hub, {})).write(0x20, 1)).rejects.toThrow(/needs writeCommand/);
    expect(hub.dtc.requests).toEqual([]);
  });

  test.for([
    [{ access: 'i2c' }, /needs slave/],
    [{ access: 'i2c', slave: 0x51 }, /8-bit address/],
    [{ slave: 0xa0 }, /belongs to i2c/],
    [{ access: 'spi' }, /one of nat, i2c, amc13/],
    [{ bridge: 'triple' }, /one of single, double/],
    [{ bridge: 'single', transit: 0x82 }, /no transit/],
    [{ channel: 16 }, /channel must be/],
    [{ writeCommand: 1 }, /reads/],
    [{ interface: 'serial' }, /one of open, lan, lanplus/],
    [{ host: '' }, /needs host/],
  ] as const)('the options %j', async ([options, message]) => {
    const hub = await startTestHub();
    await expect(open(hub, options as DtcOptions)).rejects.toThrow(message);
    expect(hub.datagramCount).toBe(0);
  });
});

describe('a lost session', () => {
  test('is reopened for a read, and for a write, which is carried out once', async () => {
    const hub = await startTestHub();
    const dtc = await open(hub, HURRIED);
    hub.sessions.dropAll();
    expect(await dtc.read8(0x0c)).toEqual([45]);
    hub.sessions.dropAll();
    await dtc.write(0x08, 1);
    expect(hub.dtc.reconfigurations).toBe(1);
    expect(dtc.closed).toBe(false);
  });

  test('that cannot be reopened closes the handle, for waiting calls too', async () => {
    const hub = await startTestHub();
    const dtc = await open(hub, HURRIED);
    hub.goDown();
    expect(await Promise.allSettled([dtc.read8(0x0c), dtc.write(0x08, 1)])).toMatchObject([
      { reason: { code: 'NO_ANSWER' } },
      { reason: { code: 'CLOSED', message: expect.stringContaining('could not be reopened') } },
    ]);
    expect(dtc.closed).toBe(true);
  });
});

test('a missing card names its hop and leaves the handle open', async () => {
  const hub = await startTestHub();
  const dtc = await open(hub, { target: 0x76 });
  await expect(dtc.read8(1)).rejects.toThrow(/hop 2 of 2 \(76h on channel 7\)/);
  expect(dtc.closed).toBe(false);
});

test('a wrong I2C address is explained', async () => {
  const dtc = await open(await startTestHub(), { access: 'i2c', bus: 3, slave: 0xa2 });
  await expect(dtc.read8(1)).rejects.toThrow(/did not acknowledge \(83h\)/);
});

test('an unanswered read is sent again', async () => {
  const hub = await startTestHub();
  hub.dtc.on(NAT_READ, faults.dropReply, 1);
  expect(await (await open(hub, HURRIED)).read8(0x0c)).toEqual([45]);
});

describe('a write that may have been carried out is not sent again', () => {
  test.for([
    ['the card does not answer', (hub: TestHub) => hub.dtc.on(NAT_WRITE, faults.dropReply, 1)],
    ['the answer is lost at the hub', (hub: TestHub) => hub.on(Cmd.sendMessage, faults.dropReply, 1)],
    [
      'the hub gives up waiting',
      (hub: TestHub) =>
        hub.on(Cmd.sendMessage, (_, next) => next() && { code: Code.timeout, data: Buffer.of() }, 1),
    ],
  ] as const)('when %s', async ([, fault]) => {
    const hub = await startTestHub();
    const dtc = await open(hub, HURRIED);
    fault(hub);
    await expect(dtc.write(0x08, 1)).rejects.toMatchObject({ code: 'OUTCOME_UNKNOWN', written: 0 });
    expect(await dtc.read8(0x08)).toEqual([1]);
    expect(hub.dtc.reconfigurations).toBe(1);
  });

  test('when every reply arrives twice', async () => {
    const hub = await startTestHub();
    hub.pushDatagramFault(datagramFaults.duplicate());
    await (await open(hub)).write8(0x07, [3, 1, 0xff]);
    expect(hub.dtc.writes).toHaveLength(3);
  });
});

test('a partial write says how far it got, and stops there', async () => {
  const hub = await startTestHub();
  hub.dtc.on(NAT_WRITE, faults.after(5, faults.refuseWith(Code.invalidField)));
  const error = await (await open(hub)).write32(0x20, [1, 2]).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(DtcWriteError);
  expect(error).toMatchObject({ code: 'COMPLETION', completionCode: 0xcc, written: 5 });
  expect(String(error)).toContain('stopped at register 0x25, after 5 of 8 bytes');
  expect(hub.dtc.count(NAT_WRITE)).toBe(6);
});

test('close lets earlier calls finish, ends the session, and refuses all that follows', async () => {
  const hub = await startTestHub();
  const dtc = await open(hub);
  await Promise.all([dtc.write32(0x20, 0xffffffff), dtc.close(), dtc.close()]);
  expect(hub.dtc.writes).toHaveLength(4);
  expect(hub.sessions.active).toEqual([]);
  for (const call of [() => dtc.read(1), () => dtc.read16(1), () => dtc.write(1, 1), () => dtc.write32(1, 1)])
    await expect(call()).rejects.toMatchObject({ code: 'CLOSED' });
});

test('Master Write-Read works through the exported client', async () => {
  const hub = await startTestHub();
  const client = await createClient({ ...hub.connection, route: { hops: [{ channel: 0, address: 0x14 }] } });
  onTestFinished(() => client.close());
  const transfer = masterWriteRead({ bus: 3, slave: 0xa0, write: [0x0d], readCount: 3 });
  expect(transfer.repeatable).toBe(false);
  expect([...(await client.request(transfer))]).toEqual([0x56, 0x34, 0x12]);
  expect(() => masterWriteRead({ bus: 3, slave: 0xa0, write: [256] })).toThrow(RangeError);
});
