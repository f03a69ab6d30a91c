import { describe, expect, it, onTestFinished } from 'vitest';
import type { Connection } from '../../../../src/ipmi/connection.js';
import { parseSdr } from '../../../../src/ipmi/sdr.js';
import { createClient } from '../../../../src/transport/index.js';
import { readSdr, readSdrStamp } from '../../../../src/sources/sel/sensors/sdr-reader.js';
import {
  Cmd,
  createModule,
  faults,
  manySensors,
  ok,
  startTestBmc,
  startTestHub,
  type Fault,
} from '../../../support/bmc.js';

const COUNT = 20;
const ALL = Array.from({ length: COUNT }, (_, index) => index + 1);
const without = (...ids: number[]) => ALL.filter((id) => !ids.includes(id));

async function clientOf(connection: Connection) {
  const client = await createClient(connection);
  onTestFinished(() => client.close());
  await client.open();
  return client;
}

/** `impatient` is for faults of silence, whose waits would otherwise take seconds. */
async function setUp(stack: Fault[] = [], { impatient = false } = {}) {
  const bmc = await startTestBmc({ sdr: manySensors(COUNT) });
  const patience = impatient ? { replyTimeout: 0.5, attempts: 2 } : {};
  const client = await clientOf({ ...bmc.connection, privilege: 'user', ...patience });
  for (const fault of stack) bmc.push(fault);
  bmc.requests = [];
  return { bmc, client };
}

const idsOf = (dump: Buffer) => parseSdr(dump).map(({ id }) => id);

describe('reading the repository', () => {
  it('takes one request a record at User level, and reports progress', async () => {
    const { bmc, client } = await setUp();
    const progress: string[] = [];
    const read = await readSdr(client, { onProgress: (done, total) => progress.push(`${done}/${total}`) });
    expect(read).toEqual({ dump: bmc.sdr.dump(), complete: true });
    expect(bmc.requests).toHaveLength(1 + COUNT);
    expect(progress).toEqual(ALL.map((done) => `${done}/${COUNT}`));
  });

  const needsReservation = faults.onSdrRead(
    faults.when(({ data }) => data.readUInt16LE(0) === 0, faults.refuseWith(0xcc)),
  );
  const padded = faults.onSdrRead(faults.alter((data) => Buffer.concat([data, Buffer.alloc(3)])));
  it.each<[string, Fault[], number]>([
    ['whole reads get CAh', [faults.sdrPartsUpTo(32)], 3],
    ['whole reads get FFh', [faults.sdrPartsUpTo(16, 0xff)], 5],
    ['only four bytes come at a time', [faults.sdrPartsUpTo(4)], 18],
    ['reads come back short', [faults.sdrReadsCutTo(20)], 4],
    ['reads come back padded', [faults.sdrPartsUpTo(32), padded], 3],
    ['even whole reads need a reservation', [needsReservation], 1],
    [
      'the reservation is cancelled again and again',
      [faults.sdrPartsUpTo(16), faults.sdrReservationStolen(3)],
      12,
    ],
    ['the BMC is often busy', [faults.onSdrRead(faults.every(2, faults.busy))], 2],
    ['the chain loops', [faults.sdrChainLoops(3)], 1],
    ['the count is too low', [faults.sdrCountIs(0)], 1],
    ['the count is too high', [faults.sdrCountIs(0xffff)], 1],
    ['the count is refused', [faults.only(Cmd.getSdrInfo, faults.refuseWith(0xff))], 1],
  ])('gets every record when %s', async (_, stack, requestsEach) => {
    const { bmc, client } = await setUp(stack);
    expect(await readSdr(client)).toEqual({ dump: bmc.sdr.dump(), complete: true });
    expect(bmc.requests.length).toBeLessThanOrEqual(requestsEach * COUNT + 12);
  });

  it('reads in parts when whole reads go unanswered', async () => {
    const dropWhole = faults.onSdrRead(faults.when(({ data }) => data[5] === 0xff, faults.dropRequest));
    const { bmc, client } = await setUp([dropWhole], { impatient: true });
    expect(await readSdr(client)).toEqual({ dump: bmc.sdr.dump(), complete: true });
  });

  it('goes by the ID that it asked for, not the one in the header', async () => {
    const { client } = await setUp([faults.sdrPartsUpTo(16), faults.sdrHeadersLie]);
    expect(idsOf((await readSdr(client)).dump)).toEqual(ALL.map(() => 0x7777));
  });

  const bodyRefused = faults.onSdrRead(
    faults.when(({ data }) => data[4] !== 0 || data[5]! > 5, faults.refuseWith(0xca)),
    7,
  );
  it.each<[string, Fault[], number[], boolean]>([
    ['the last record times out', [faults.sdrRecordUnreadable(COUNT)], without(COUNT), false],
    ['the last record is invalid', [faults.sdrRecordUnreadable(COUNT, 0xcc)], without(COUNT), true],
    ['CAh never ends for the body of one', [bodyRefused], without(7), true],
    [
      'two in a row hide their links',
      [7, 8].map((id) => faults.sdrRecordUnreadable(id, 0xca)),
      without(7, 8),
      true,
    ],
    [
      'one hides its link and the count is wrong',
      [faults.sdrRecordUnreadable(7, 0xcc), faults.sdrCountIs(2)],
      without(7),
      true,
    ],
    ['CAh never ends for any', [faults.sdrPartsUpTo(0)], [], false],
    [
      'no reservation ever holds',
      [faults.onSdrRead(faults.after(4, faults.refuseWith(0xc5)))],
      [1, 2, 3, 4],
      false,
    ],
  ])('keeps the rest when %s', async (_, stack, ids, complete) => {
    const { bmc, client } = await setUp(stack);
    const read = await readSdr(client);
    expect([idsOf(read.dump), read.complete]).toEqual([ids, complete]);
    expect(bmc.requests.length).toBeLessThan(100);
  });

  it.each([
    ['one record', (): number => 1, 20],
    ['ever new records', (id: number): number => id, 1030],
  ])('leaves a chain of %s that never ends', async (_, content, most) => {
    const endless = faults.onSdrRead(({ data }) => {
      const id = data.readUInt16LE(2);
      return ok((id + 1) & 0xff, (id + 1) >> 8, 1, 0, 0x51, 0xc0, 2, content(id) & 0xff, content(id) >> 8);
    });
    const { bmc, client } = await setUp([endless]);
    expect((await readSdr(client)).dump.length).toBeGreaterThan(0);
    expect(bmc.requests.length).toBeLessThan(most);
  });

  it('keeps what it has when the BMC falls silent, and rejects if that is nothing', async () => {
    const { client } = await setUp([faults.onSdrRead(faults.after(3, faults.dropRequest))], {
      impatient: true,
    });
    const read = await readSdr(client);
    expect([idsOf(read.dump), read.complete]).toEqual([[1, 2, 3], false]);
    await expect(readSdr(client)).rejects.toMatchObject({ code: 'NO_ANSWER' });
  });

  it('rejects when it is closed half-way', async () => {
    const { client } = await setUp();
    await expect(readSdr(client, { onProgress: () => void client.close() })).rejects.toMatchObject({
      code: 'CLOSED',
    });
  });
});

describe('device SDRs', () => {
  it.each([[[]], [false as const]])(
    'are read, and nothing is written, when the repository is %j',
    async (sdr) => {
      const bmc = await startTestBmc({ sdr, deviceSdrs: manySensors(3) });
      const client = await clientOf(bmc.connection);
      bmc.requests = [];
      expect(await readSdr(client)).toEqual({ dump: bmc.deviceSdrs.dump(), complete: true });
      expect(bmc.requests.filter(({ command }) => command < 0x20 || command > 0x23)).toEqual([]);
    },
  );

  it('are read through two bridges', async () => {
    const hub = await startTestHub();
    const card = createModule(0x72);
    hub.carrier.attach(7, card);
    const hops = [
      { channel: 0, address: 0x82 },
      { channel: 7, address: 0x72 },
    ];
    const client = await clientOf({ ...hub.connection, route: { hops } });
    expect(await readSdr(client)).toEqual({ dump: card.deviceSdrs.dump(), complete: true });
  });

  it('may be missing too', async () => {
    const bmc = await startTestBmc({ sdr: false });
    const client = await clientOf(bmc.connection);
    expect(await readSdr(client)).toEqual({ dump: Buffer.alloc(0), complete: true });
    expect(await readSdrStamp(client)).toBe(await readSdrStamp(client));
  });
});

describe('the stamp', () => {
  it.each([
    ['sdr', 1],
    ['deviceSdrs', 2],
  ] as const)('changes only when %s does', async (store, requests) => {
    const bmc = await startTestBmc({ sdr: false, [store]: manySensors(3) });
    const client = await clientOf(bmc.connection);
    const stamp = await readSdrStamp(client);
    bmc.requests = [];
    expect(await readSdrStamp(client)).toBe(stamp);
    expect(bmc.requests).toHaveLength(requests);
    bmc[store].load(manySensors(3));
    expect(await readSdrStamp(client)).not.toBe(stamp);
  });
});
