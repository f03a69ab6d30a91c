import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ModelSel, Outage, Reader } from './model-sel.js';

const numRuns = Number(process.env.RUNS ?? 600);
// Shrinking a long history can take minutes.
fc.configureGlobal({ ...fc.readConfigureGlobal(), endOnFailure: !process.env.SHRINK });

const traits = fc
  .record({
    capacity: fc.constantFrom(5, 12, 90),
    whenFull: fc.constantFrom('stop', 'roll'),
    ids: fc.constantFrom('count', 'restart', 'highest', 'place'),
    firstId: fc.constantFrom(1, 0x100, 0xfff8),
    stride: fc.constantFrom(1, 20),
    stamps: fc.constantFrom('date', 'uptime', 'none', 'random'),
    times: fc.constantFrom('working', 'absent', 'frozen'),
    lastLink: fc.constantFrom('end', 'first', 'self', 'zero'),
    gapEndsChain: fc.boolean(),
    hidesFreeSpace: fc.boolean(),
  })
  // Without times, a deletion and an add behind a gap change nothing that two requests can see.
  // The poller's hourly audit finds those.
  .filter(({ gapEndsChain, times }) => !gapEndsChain || times === 'working')
  // A search at each of 90 records shows nothing more, and is slow.
  .filter(({ gapEndsChain, stride, capacity }) => !gapEndsChain || stride === 1 || capacity < 90);

const change = fc.oneof(
  { weight: 6, arbitrary: fc.record({ add: fc.constantFrom(1, 1, 2, 3, 7, 14, 80) }) },
  { weight: 2, arbitrary: fc.record({ delete: fc.oneof(fc.constant(-1), fc.nat(100)) }) },
  { weight: 1, arbitrary: fc.constant({ clear: true }) },
  { weight: 3, arbitrary: fc.record({ tick: fc.constantFrom(1, 60) }) },
);

const fault = fc.oneof(
  fc.record({ outageAt: fc.nat(30) }),
  fc.record({ garbleAt: fc.nat(2), entries: fc.nat(300), time: fc.nat() }),
);

function apply(sel, step) {
  for (let count = 0; count < (step.add ?? 0); count++) sel.add();
  if (step.delete !== undefined) sel.clock++;
  if (step.delete !== undefined) sel.delete(step.delete < 0 ? sel.records.length - 1 : step.delete);
  if (step.clear) sel.clear();
  sel.clock += step.tick ?? 0;
}

async function pollWith(reader, step) {
  let requests = 0;
  let infos = 0;
  reader.beforeRequest = () => {
    const at = requests++;
    if (at >= step.outageAt) throw new Outage();
    if (at === step.raceAt) for (const each of step.changes) apply(reader.sel, each);
  };
  reader.garble = (info) =>
    infos++ === step.garbleAt
      ? { ...info, entries: step.entries, addTime: step.time, eraseTime: step.time }
      : info;
  await reader.poll();
  reader.beforeRequest = () => {};
  reader.garble = (info) => info;
}

/** Plays a history and holds what was forwarded against the rule. */
async function check(sel, reader, existing, history) {
  apply(sel, { add: existing, tick: 5 });
  const old = new Set(reader.from === 'end' ? sel.records.map((record) => record.serial) : []);
  await reader.settle();
  const due = new Set();
  for (const { changes, faults } of history) {
    for (const each of changes) apply(sel, each);
    for (const each of faults) await pollWith(reader, each);
    for (const { serial } of sel.records) if (!old.has(serial)) due.add(serial);
    await reader.settle();
  }
  const excused = (serial, index) =>
    (old.has(serial) || reader.forwarded.indexOf(serial) < index) &&
    mayRepeat(sel) &&
    sel.wereFirst.has(serial);
  const forwarded = reader.forwarded.filter((serial, index) => !excused(serial, index));

  expect(forwarded.filter((serial) => due.has(serial))).toEqual([...due]);
  // Nor may a record be lost that was read just before it went.
  const read = [...sel.served].filter((serial) => !old.has(serial));
  expect(forwarded.toSorted(ascending)).toEqual(read.toSorted(ascending));
  expect(await reader.cost()).toBeLessThanOrEqual(2);
}

const ascending = (a, b) => a - b;

// A lone first record that has changed its ID, or that has no date and outlives an erasure, cannot be told
// from the same event logged again after a clear. There "once" yields to "never lost".
const mayRepeat = ({ traits: { ids, stamps, times } }) =>
  ids === 'place' || (times === 'working' && (stamps === 'none' || stamps === 'uptime'));

const historyOf = (faults) =>
  fc.array(
    fc.record({ changes: fc.array(change, { maxLength: 4 }), faults: fc.array(faults, { maxLength: 2 }) }),
    {
      maxLength: 10,
    },
  );
const from = fc.constantFrom('end', 'start');

test('every record readable at some poll is forwarded once, in order, whatever the SEL does', async () => {
  await fc.assert(
    fc.asyncProperty(
      traits,
      from,
      fc.nat(20),
      historyOf(fault),
      async (behaviour, start, existing, history) => {
        const sel = new ModelSel(behaviour);
        const reader = new Reader(sel, start);
        await check(sel, reader, existing, history);
      },
    ),
    { numRuns },
  );
});

test('a SEL that changes between any two requests loses, repeats and reorders nothing', async () => {
  const race = fc.record({ raceAt: fc.nat(25), changes: fc.array(change, { minLength: 1, maxLength: 3 }) });
  const stableIds = traits.filter(({ ids }) => ids !== 'place');
  await fc.assert(
    fc.asyncProperty(
      stableIds,
      from,
      fc.nat(20),
      historyOf(race),
      async (behaviour, start, existing, history) => {
        const sel = new ModelSel(behaviour);
        const reader = new Reader(sel, start);
        await check(sel, reader, existing, history);
      },
    ),
    { numRuns },
  );
});

test('a SEL that deletes what is read has each record forwarded once', async () => {
  const adds = fc.array(
    fc.record({
      changes: fc.array(fc.record({ add: fc.nat(6), tick: fc.nat(2) })),
      faults: fc.array(fault, { maxLength: 2 }),
    }),
  );
  await fc.assert(
    fc.asyncProperty(traits, from, fc.nat(20), adds, async (behaviour, start, existing, history) => {
      const sel = new ModelSel({ ...behaviour, deletesOnRead: true });
      const reader = new Reader(sel, start);
      await check(sel, reader, existing, history);
    }),
    { numRuns: Math.ceil(numRuns / 3) },
  );
});

test('a SEL that deletes what is read, and is refilled between any two requests, raises no false alarm', async () => {
  for (const ids of ['count', 'highest', 'place'])
    for (const times of ['working', 'absent'])
      for (const added of [1, 2, 3])
        for (let raceAt = 0; raceAt < 16; raceAt++) {
          const sel = new ModelSel({ ids, times, deletesOnRead: true });
          const reader = new Reader(sel);
          const round = { changes: [{ add: 3 }], faults: [{ raceAt, changes: [{ add: added }] }] };
          await check(sel, reader, 2, [round, round]);
          const where = { ids, times, added, raceAt };
          expect({ where, alarms: [reader.gaps, reader.unreadable] }).toEqual({ where, alarms: [0, 0] });
        }
});
