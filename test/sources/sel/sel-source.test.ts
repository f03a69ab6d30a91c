// The source on a simulated BMC, with a store that fails at chosen steps.
import { expect, onTestFinished, test, vi } from 'vitest';
import { beginFirstReading, endFirstReading } from '../../../src/sources/first-readings.js';
import { SelSource } from '../../../src/sources/sel/sel-source.js';
import { createClient } from '../../../src/transport/index.js';
import { Cmd, faults, numberedEvent, serialOf, startTestBmc } from '../../support/bmc.js';
import { log, range } from '../../support/daemon.js';

class DiskFull extends Error {}

async function watching(options = {}) {
  const bmc = await startTestBmc(options);
  const client = await createClient({ ...bmc.connection, replyTimeout: 0.5 });
  const disk = { commitsLeft: Infinity, summary: undefined, records: undefined, notes: {} };
  const told = [];
  const sink = {
    generation: 0,
    load: async () => structuredClone({ summary: disk.summary, notes: disk.notes }),
    records: async () => disk.records,
    async commit(findings, { summary = disk.summary, records = disk.records, notes } = {}) {
      if (disk.commitsLeft-- <= 0) throw new DiskFull();
      Object.assign(disk, { summary: structuredClone(summary), records, notes: { ...disk.notes, ...notes } });
      told.push(...findings.map(({ fields }) => fields.status ?? serialOf(fields.raw)));
    },
    tryCommit: (...change) => sink.commit(...change),
    say() {},
  };
  const host = { mode: 'sel', timeout: 1, from: 'end', timezone: 'UTC', connection: bmc.connection, dtc: [] };
  const scheduler = { ready() {}, progress() {}, wake: vi.fn() };
  const source = await SelSource.create({ host, sink, scheduler, toldAt: Date.now() }, client, { utc: true });
  onTestFinished(() => source.stop());
  const poll = () =>
    source.poll().catch((error) => {
      if (!(error instanceof DiskFull)) throw error;
    });
  return { bmc, sink, disk, told, poll, source, scheduler };
}

test.each([{}, { deleteOnRead: true }])(
  'a disk that fills at any commit loses and repeats nothing (%o)',
  async (sel) => {
    for (let commits = 0; commits < 14; commits++) {
      const { bmc, disk, told, poll } = await watching({ sel });
      log(bmc, 101, 102);
      await poll();
      disk.commitsLeft = commits;
      for (const first of [1, 16]) {
        log(bmc, ...range(first, first + 14));
        await poll();
      }
      disk.commitsLeft = Infinity;
      await poll();
      expect({ commits, told }).toEqual({ commits, told: range(1, 30) });
    }
  },
);

test('a database that is exchanged in mid-poll does not make the whole SEL new', async () => {
  const { bmc, sink, disk, told, poll } = await watching();
  bmc.sel.add(numberedEvent(101), { time: bmc.sel.time() - 3600 });
  await poll();
  log(bmc, 1);
  const losePositions = () => {
    Object.assign(disk, {
      summary: undefined,
      records: undefined,
      notes: { lostSince: Date.now() - 60_000 },
    });
    sink.generation++;
  };
  bmc.on(Cmd.getSelInfo, faults.before(losePositions), 1);
  await poll();
  await poll();
  expect(told).toEqual([1]);
});

test('a BMC without a GUID that is replaced has all of its SEL forwarded, after one status event', async () => {
  const { bmc, told, poll } = await watching({ identity: { guid: undefined } });
  log(bmc, 101, 102);
  await poll();
  bmc.replace({ identity: { guid: undefined } });
  log(bmc, 1, 2);
  while (!told.includes(2)) await poll().catch(() => {});
  expect(told).toEqual(['gap', 1, 2]);
});

test('a first reading waits its turn behind no BMC that has failed or gone, and misses nothing meanwhile', async () => {
  const huge = { wake() {} };
  beginFirstReading(huge, 100_000);
  onTestFinished(() => endFirstReading(huge));
  const all = [await watching(), await watching(), await watching()];
  for (const { poll } of all) expect(await poll()).toBe(false);
  const [failing, stopped, sound] = all;
  log(sound.bmc, 1);
  failing.bmc.push(faults.busy);
  await expect(failing.poll()).rejects.toThrow('Get SEL Info failed');
  await stopped.source.stop();

  endFirstReading(huge);
  expect(all.map(({ scheduler }) => scheduler.wake.mock.calls.length)).toEqual([0, 0, 1]);
  expect(await sound.poll()).toBe(true);
  expect(sound.told).toEqual([1]);
});
