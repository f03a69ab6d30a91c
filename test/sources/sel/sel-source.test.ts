// The watch on a real store and a simulated BMC, with the disk failing at chosen steps.
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { StateError } from '../../../src/store/database.js';
import { HostState } from '../../../src/store/host-state.js';
import { Store } from '../../../src/store/store.js';
import { createClient } from '../../../src/transport/index.js';
import { SelWatch } from '../../../src/sources/sel/sel-source.js';
import { Cmd, faults, numberedEvent, serialOf, startTestBmc } from '../../support/bmc.js';
import { log, range } from '../../support/daemon.js';
import { scratchDir } from '../../support/scratch.js';

async function watching(options = {}) {
  const bmc = await startTestBmc(options);
  const client = await createClient({ ...bmc.connection, replyTimeout: 0.5 });
  const store = new Store(join(scratchDir(), 'state.db'), { failing() {} });
  onTestFinished(() => client.close().finally(() => store.close()));
  const state = new HostState(store, 'bmc');
  const disk = { commitsLeft: Infinity };
  const told = [];
  const sink = {
    state,
    commit(findings, changes = {}) {
      if (disk.commitsLeft-- <= 0) throw new StateError('full', 'the disk is full');
      store.write((database) => state.apply(database, changes));
      told.push(...findings.map(({ fields }) => fields.status ?? serialOf(fields.raw)));
    },
    tryCommit: (...change) => sink.commit(...change),
    say() {},
    progress() {},
  };
  const host = { mode: 'sel', timeout: 1, from: 'end', timezone: 'UTC' };
  const watch = new SelWatch(host, client, sink, { utc: true });
  const poll = () =>
    watch.poll().catch((error) => {
      if (!(error instanceof StateError)) throw error;
    });
  return { bmc, store, state, disk, told, poll };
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
  const { bmc, store, state, told, poll } = await watching();
  bmc.sel.add(numberedEvent(101), { time: bmc.sel.time() - 3600 });
  await poll();
  log(bmc, 1);
  const losePositions = () => {
    store.write((database) => {
      database.run('DELETE FROM positions');
      state.apply(database, { notes: { lostSince: Date.now() - 60_000 } });
    });
    store.generation++;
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
