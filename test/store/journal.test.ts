// The journal, its cursors and its bound on a real database, without a daemon.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { SEVERITIES, type Severity } from '../../src/decode/event.js';
import { Trimmer } from '../../src/store/bound.js';
import { Cursors } from '../../src/store/cursors.js';
import { HostState } from '../../src/store/host-state.js';
import { writeNote } from '../../src/store/notes.js';
import { Journal } from '../../src/store/journal.js';
import { Store } from '../../src/store/store.js';
import { range } from '../support/daemon.js';
import { scratchDir } from '../support/scratch.js';

const BOUND = { maxBytes: 65_536, maxSeconds: Infinity };

function opened(path = join(scratchDir(), 'state.db')) {
  const store = new Store(path, {
    failing() {},
    makeUp: (database) => writeNote(database, 'bmc', 'lostSince', 7),
  });
  onTestFinished(() => store.close());
  store.open();
  const journal = new Journal(store);
  const cursors = new Cursors(store, journal);
  cursors.replace(cursors.plan(['up', 'down']));
  cursors.save();
  const [up, down] = cursors.all;
  const trimmer = new Trimmer(store, journal);
  const add = (host: string, severity: Severity, count = 1) => {
    const received = new Date().toISOString();
    journal.append(
      range(1, count).map(() => ({
        kind: 'sel',
        host,
        severity,
        msg: 'x'.repeat(500),
        received,
        fields: {},
      })),
    );
    return journal.durable();
  };
  const trim = () => {
    while (trimmer.step(BOUND, cursors.all, [up]));
  };
  const waiting = (cursor) => cursor.read(cursor.position, 10_000);
  return { store, journal, cursors, up, down, add, trim, waiting };
}

test('whatever comes, each event is delivered, waiting or counted as dropped, and a working output misses none', async () => {
  const step = fc.record({
    host: fc.constantFrom('a', 'b', 'c'),
    severity: fc.constantFrom(...SEVERITIES),
    count: fc.integer({ min: 1, max: 120 }),
    taken: fc.nat(30),
  });
  const holds = fc.asyncProperty(fc.array(step, { minLength: 5, maxLength: 15 }), async (steps) => {
    const { journal, up, down, add, trim, waiting } = opened();
    let delivered = 0;
    for (const { host, severity, count, taken } of steps) {
      await add(host, severity, count);
      trim();
      expect(waiting(up)).toHaveLength(count);
      up.advance(journal.last);
      trim();
      expect(journal.bytes).toBeLessThanOrEqual(BOUND.maxBytes);
      const batch = waiting(down).slice(0, taken);
      delivered += batch.length;
      down.advance(batch.at(-1)?.seq ?? 0);
      expect(down.backlog).toBe(waiting(down).length);
      expect([delivered + down.backlog + down.dropped, up.dropped]).toEqual([journal.last, 0]);
    }
  });
  await fc.assert(holds, { numRuns: 10 });
});

test('a burst that a working output has yet to read costs no graver event, and no quieter host', async () => {
  const { journal, up, down, add, trim, waiting } = opened();
  await add('quiet', 'notice', 3);
  await add('noisy', 'crit');
  up.advance(journal.last);
  await add('noisy', 'warning', 200);
  trim();
  expect([up.dropped, down.dropped]).toEqual([0, 0]);
  // More than the journal can wait for.
  await add('noisy', 'warning', 3000);
  trim();
  expect(up.dropped).toBeGreaterThan(2500);
  expect(
    waiting(down)
      .slice(0, 5)
      .map(({ event }) => event.severity),
  ).toEqual(['notice', 'notice', 'notice', 'crit', 'warning']);
});

test('one bad page costs only its own events, and the backlog counts the rest', async () => {
  const first = opened();
  await first.add('bmc', 'crit', 600);
  first.store.close();
  const bytes = readFileSync(first.store.path);
  const page = bytes.indexOf('-100"') & ~4095;
  writeFileSync(first.store.path, bytes.fill(0xee, page, page + 4096));

  const { store, down, waiting } = opened(first.store.path);
  const seqs = waiting(down).map(({ seq }) => seq);
  expect([store.damage?.setAsideAs, seqs[0], seqs.at(-1)]).toEqual([
    expect.stringContaining('damaged'),
    1,
    600,
  ]);
  expect(seqs.length).toBeGreaterThan(585);
  expect([seqs.includes(100), down.backlog]).toEqual([false, seqs.length]);
});

test('damage in mid-run is made up for before any host reads again', async () => {
  const { store, journal, cursors, down, add } = opened();
  const state = new HostState(store, 'bmc');
  await add('bmc', 'crit', 3);
  store.write((database) => database.run("INSERT INTO positions VALUES ('bmc', 'garbled', x'')"));
  store.write((database) => database.run("UPDATE journal SET event = '{' WHERE seq = 2"));
  expect(() => state.bookmark()).toThrow(expect.objectContaining({ problem: 'damaged' }));
  expect([state.generation, state.bookmark(), state.note('lostSince')]).toEqual([1, undefined, 7]);
  cursors.save();
  expect([journal.countGone(0, 3), down.backlog]).toEqual([0, 3]);
});
