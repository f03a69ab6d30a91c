// Firmware whose records or links change while nothing is logged.
import { describe, expect, test } from 'vitest';
import {
  Cmd,
  eventRecord,
  faults,
  rankSensors,
  resolveEntries,
  SlotRing,
  startTestBmc,
} from '../../../support/bmc.js';
import { daemonOn, IMPATIENT, log, polls, range, watch } from '../../../support/daemon.js';
import { sleep, until } from '../../../support/wait.js';

const SUPPLY = 0x08;
const SUPPLIES = ['PSU1', 'PSU2', 'PSU3'];
const failure = (sensor) => eventRecord({ sensor, sensorType: SUPPLY, data: [0x01] });

/** An OpenBMC with 60 alarms, all logged in one second an hour ago. */
async function openBmc(changeTimes = 'tracked') {
  const bmc = await startTestBmc({ sel: { openbmc: true, changeTimes, clockOffset: -3600 } });
  rankSensors(bmc, SUPPLY, [], SUPPLIES);
  for (const count of range(1, 60)) bmc.sel.add(failure(count % 3));
  bmc.sel.options.clockOffset = 0;
  return { bmc, daemon: await watch(bmc) };
}

async function told(bmc, daemon, count) {
  await until(() => daemon.events().length >= count);
  await polls(bmc, 10);
  return [...daemon.statuses(), ...daemon.events().map(({ sensor, sensornumber }) => sensor ?? sensornumber)];
}

describe.each(['tracked', 'add-only'])('on OpenBMC with %s times', (times) => {
  test.each([
    ['appears', ['PSU0', ...SUPPLIES], 'PSU1', false],
    ['appears, and the SDR does not say so', ['PSU0', ...SUPPLIES], 'PSU1', true],
    ['goes', ['PSU1', 'PSU3'], 'PSU3', false],
  ])('a sensor %s: the next event comes alone, under its right name', async (_, after, name, silently) => {
    const { bmc, daemon } = await openBmc(times);
    if (silently)
      bmc.on(
        Cmd.getSdrInfo,
        faults.alter((data) => void data.writeUInt16LE(3, 1)),
      );
    rankSensors(bmc, SUPPLY, SUPPLIES, after, { silently });
    expect(await told(bmc, daemon, 0)).toEqual([]);
    bmc.sel.add(failure(1));
    expect(await told(bmc, daemon, 1)).toEqual([name]);
  });

  test('a sensor appears and logs at once, while the daemon is stopped', async () => {
    const { bmc, daemon } = await openBmc(times);
    await daemon.stop();
    rankSensors(bmc, SUPPLY, SUPPLIES, ['PSU0', ...SUPPLIES]);
    bmc.sel.add(failure(0));
    expect(await told(bmc, await daemon.start(), 1)).toEqual(['PSU0']);
  });

  test('entries that are marked Resolved are no recoveries, even just after they were logged', async () => {
    const { bmc, daemon } = await openBmc(times);
    bmc.sel.add(failure(2));
    await until(() => daemon.events().length === 1);
    resolveEntries(bmc.sel, range(42, 61));
    expect(await told(bmc, daemon, 1)).toEqual(['PSU3']);
  });
});

test.each([
  ['stamps', (record) => record.writeUInt32LE(record.readUInt32LE(3) + 7200, 3)],
  ['event data', (record, place) => record.writeUInt8(place, 15)],
  ['IDs, stamps and events', (record) => [0, 3, 11, 14].forEach((at) => (record[at] += 100))],
])('while the times show that nothing has happened, changed %s are no news', async (_, change) => {
  const { bmc, daemon } = await openBmc();
  bmc.sel.rewrite(change);
  expect(await told(bmc, daemon, 0)).toEqual([]);
  bmc.sel.add(failure(0), { id: 161 });
  expect(await told(bmc, daemon, 1)).toEqual(['PSU1']);
});

test('records whose every byte has changed are no news, even if an event comes before we have seen that', async () => {
  const { bmc, daemon } = await openBmc();
  await daemon.stop();
  bmc.sel.rewrite((record) => [0, 4, 11, 14].forEach((at) => (record[at] += 100)));
  bmc.sel.add(failure(0), { id: 161 });
  expect(await told(bmc, await daemon.start(), 1)).toEqual(['PSU1']);
});

test('an event goes out with its number while a changed SDR cannot be read', async () => {
  const { bmc, daemon } = await openBmc();
  const mend = bmc.push(faults.onSdrRead(faults.busy));
  bmc.sdr.load([...bmc.sdr.records].reverse());
  bmc.sel.add(failure(1));
  expect(await told(bmc, daemon, 1)).toEqual([1]);
  mend();
  bmc.sel.add(failure(1));
  expect(await told(bmc, daemon, 2)).toEqual([1, 'PSU2']);
});

test('an SDR whose stamp always changes still names every event', async () => {
  const { bmc, daemon } = await openBmc();
  let stamp = 0;
  bmc.on(
    Cmd.getSdrInfo,
    faults.alter((data) => void data.writeUInt32LE(++stamp, 5)),
  );
  for (const count of range(1, 8)) {
    bmc.sel.add(failure(0));
    await until(() => daemon.events().length === count);
  }
  expect(await told(bmc, daemon, 8)).toEqual(Array(8).fill('PSU1'));
  expect(bmc.count(Cmd.getSdr)).toBeLessThan(25);
});

test.each(['counter', 'position'])(
  'a ring that rolls within one second loses nothing (IDs: %s)',
  async (ids) => {
    const bmc = await startTestBmc({ sel: { capacity: 8, circular: true, ids } });
    log(bmc, ...range(101, 108));
    const daemon = await watch(bmc, 'timeout=0.02');
    await sleep(1000 - (Date.now() % 1000));
    for (const last of [8, 16, 19]) {
      log(bmc, ...range(daemon.serials().length + 1, last));
      await daemon.forwards(last);
    }
    expect(daemon.serials()).toEqual(range(1, 19));
  },
);

describe.each([
  ['no IDs', () => 0],
  ['the numbers of their slots', (slot) => slot],
  ['those numbers plus one', (slot) => slot + 1],
])("Meta's ring, with %s in the records,", (_, idOfSlot) => {
  async function ring(count) {
    const bmc = await startTestBmc();
    bmc.sel = new SlotRing(idOfSlot);
    log(bmc, ...range(1, count));
    return bmc;
  }
  // Slot 0 can be read only while it is the oldest.
  const readable = (from, to) => range(from, to).filter((serial) => serial % 129 !== 1 || serial === 1);

  test.each([120, 128, 129, 130, 200, 254])('forwards each new event once after %i', async (count) => {
    const bmc = await ring(count);
    const daemon = await watch(bmc);
    for (let last = count + 4; last <= count + 16; last += 4) {
      log(bmc, ...range(last - 3, last));
      await daemon.forwards(readable(1, last).at(-1));
    }
    await polls(bmc);
    expect(daemon.serials()).toEqual(readable(count + 1, count + 16));
    expect(daemon.statuses()).not.toContain('gap');
    const before = bmc.requestCount;
    await polls(bmc, 10);
    expect(bmc.requestCount - before).toBeLessThanOrEqual(24);
  });

  test('is forwarded in order from its start, and its hidden record when that is the oldest', async () => {
    const bmc = await ring(200);
    const daemon = await daemonOn([...bmc.flags, ...IMPATIENT], ['from=start']).start();
    await daemon.reports('record-unreadable');
    expect(daemon.serials()).toEqual(readable(73, 200));
    log(bmc, ...range(201, 257));
    await daemon.forwards(130);
    expect(daemon.serials().toSorted((a, b) => a - b)).toEqual(range(73, 257));
  });

  test('does not forward a hidden record from before the start', async () => {
    const bmc = await ring(250);
    const daemon = await watch(bmc);
    log(bmc, ...range(251, 257));
    await daemon.forwards(257);
    await polls(bmc, 10);
    expect(daemon.serials()).toEqual(range(251, 257));
  });
});
