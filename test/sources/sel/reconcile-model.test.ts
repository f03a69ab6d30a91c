import { writeFileSync } from 'node:fs';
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
  // A deletion and an add in one second pass for a circular SEL that overwrites. Behind a gap, the count then hides
  // what the add has brought, until the hourly audit.
  if (step.delete !== undefined && sel.traits.gapEndsChain) sel.clock += 2;
  if (step.clear) sel.clear();
  if (step.rewrite) sel.rewrite(step.rewrite, step.every);
  sel.clock += step.tick ?? 0;
}

async function pollWith(reader, step) {
  let requests = 0;
  let infos = 0;
  reader.beforeRequest = () => {
    const at = requests++;
    reader.sel.hadOutage ||= at >= step.outageAt;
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

/** Fills a SEL, starts a reader, and holds what it forwards during `history` against the rule. */
async function check(behaviour, start, existing, history, { firstPolls = 2 } = {}) {
  const sel = new ModelSel(behaviour);
  apply(sel, { add: existing, tick: 5 });
  const reader = new Reader(sel, start);
  const old = new Set(start === 'end' ? sel.records.map((record) => record.serial) : []);
  sel.clock++;
  for (let polls = 0; polls < firstPolls; polls++) await reader.poll();
  await play(sel, reader, old, history).catch((error) => {
    if (reader.trace)
      writeFileSync(process.env.TRACE, [...reader.trace, reader.forwarded, error.expected].join('\n'));
    throw error;
  });
  return reader;
}

async function play(sel, reader, old, history) {
  const due = new Set();
  for (const { changes, faults, restart } of history) {
    if (restart) reader.restart();
    for (const each of changes) apply(sel, each);
    for (const each of faults) await pollWith(reader, each);
    // A record that takes the ID of one just read, with no erase time to show that, cannot be known of until the
    // hourly walk of the whole SEL. It is not lost, but it may be out of order.
    if (sel.records.some(({ serial }) => sel.slippedIn.has(serial))) await reader.poll('audit');
    for (const { serial } of sel.records)
      if (!old.has(serial) && !sel.slippedIn.has(serial) && !isInSlot0(sel, serial)) due.add(serial);
    await reader.settle();
  }
  await reader.settle();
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

// Meta's slot 0 can be read only while it is the oldest.
const isInSlot0 = ({ traits }, serial) =>
  traits.whenFull === 'meta' && (serial - 1) % (traits.capacity + 1) === 0;

const ascending = (a, b) => a - b;

// A lone first record that has changed its ID, or that has no date and outlives an erasure, cannot be told
// from the same event logged again after a clear. There "once" yields to "never lost".
// So it does on what seems to be a hub that deletes what is read, where an equal record is another.
const mayRepeat = ({ traits: { ids, stamps, times, deletesOnRead }, lookedLikeHub, hadOutage }) =>
  (lookedLikeHub && hadOutage && !deletesOnRead) ||
  ids === 'place' ||
  (times === 'working' && (stamps === 'none' || stamps === 'uptime'));

const historyOf = (faults, changes = change) =>
  fc.array(
    fc.record({
      changes: fc.array(changes, { maxLength: 4 }),
      faults: fc.array(faults, { maxLength: 2 }),
      restart: fc.boolean(),
    }),
    {
      maxLength: 10,
    },
  );
const from = fc.constantFrom('end', 'start');

const holds = (behaviours, histories, options = {}, runs = numRuns) =>
  fc.assert(
    fc.asyncProperty(behaviours, from, fc.nat(20), histories, (...drawn) =>
      check(...drawn, options).then(() => true),
    ),
    { numRuns: Math.ceil(runs) },
  );

const race = (changes = change) =>
  fc.record({ raceAt: fc.nat(25), changes: fc.array(changes, { minLength: 1, maxLength: 3 }) });
const stableIds = traits.filter(({ ids }) => ids !== 'place');

test('every record readable at some poll is forwarded once, in order, whatever the SEL does', async () => {
  await holds(traits, historyOf(fault));
});

test('a SEL that changes between any two requests loses, repeats and reorders nothing', async () => {
  await holds(stableIds, historyOf(race()));
});

test('with a clock, the first start is exact, whatever happens before the first answer and during the first reading', async () => {
  const clocked = stableIds.map((behaviour) => ({ ...behaviour, stamps: 'date' }));
  await holds(clocked, historyOf(fc.oneof(race(), fault)), { firstPolls: 0 });
});

test('with no clock, whatever is added after the first answer is forwarded, and nothing else', async () => {
  const linear = traits.map((behaviour) => ({ ...behaviour, whenFull: 'stop', stamps: 'none' }));
  const add = fc.record({ add: fc.nat(14), tick: fc.nat(2) });
  // The first answer is three requests.
  const late = race(add).map((step) => ({ ...step, raceAt: step.raceAt + 3 }));
  const first = fc.array(late, { minLength: 1, maxLength: 2 }).map((faults) => [{ changes: [], faults }]);
  await holds(linear, first, { firstPolls: 0 }, numRuns / 3);
});

test('records that are rewritten are not forwarded again, whatever else happens to the SEL', async () => {
  const timed = fc
    .tuple(stableIds, fc.constantFrom('working', 'add'))
    .map(([behaviour, times]) => ({ ...behaviour, times, stamps: 'date', gapEndsChain: false }));
  // The newest record's stamp shows that the add time works.
  const keepsNewest = change.map((step) => (step.delete === undefined ? step : { delete: 0 }));
  // Within the second in which a record was logged, a changed one can be another.
  const rewrite = fc.record({ rewrite: fc.constant('sensor'), every: fc.constantFrom(1, 3) });
  const rounds = historyOf(fault, fc.oneof(keepsNewest, rewrite)).map((history) =>
    history.map((round) => ({ ...round, changes: [...round.changes, { tick: 2 }] })),
  );
  await holds(timed, rounds);
});

test("Meta's ring, whose links lie, has each record forwarded once, in order", async () => {
  const rings = fc.record({
    whenFull: fc.constant('meta'),
    capacity: fc.constantFrom(8, 40),
    ids: fc.constantFrom('none', 'slot', 'next'),
  });
  const adds = fc.record({ add: fc.constantFrom(1, 1, 2, 4, 7, 30), tick: fc.nat(1) });
  await holds(rings, historyOf(fault, adds), {}, numRuns / 3);
});

test('a SEL that deletes what is read has each record forwarded once', async () => {
  const adds = fc.record({ add: fc.nat(6), tick: fc.nat(2) });
  const hubs = traits.map((behaviour) => ({ ...behaviour, deletesOnRead: true }));
  await holds(hubs, historyOf(fault, adds), {}, numRuns / 3);
});

test('a SEL that deletes what is read, and is refilled between any two requests, raises no false alarm', async () => {
  for (const ids of ['count', 'highest', 'place'])
    for (const times of ['working', 'absent'])
      for (const added of [1, 2, 3])
        for (let raceAt = 0; raceAt < 16; raceAt++) {
          const round = { changes: [{ add: 3 }], faults: [{ raceAt, changes: [{ add: added }] }] };
          const reader = await check({ ids, times, deletesOnRead: true }, 'end', 2, [round, round]);
          const where = { ids, times, added, raceAt };
          expect({ where, alarms: [reader.gaps, reader.unreadable] }).toEqual({ where, alarms: [0, 0] });
        }
});
