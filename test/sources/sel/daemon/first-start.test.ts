// New means logged after the daemon was first told to watch the host, however long the first reading takes.
import { describe, expect, test } from 'vitest';
import { Cmd, faults, numberedEvent, startTestBmc } from '../../../support/bmc.js';
import { daemonOn, IMPATIENT, log, polls, range } from '../../../support/daemon.js';
import { sleep } from '../../../support/wait.js';

/** A SEL with 30 records that are an hour old. */
async function hourOld(sel) {
  const bmc = await startTestBmc({ sel: { ...sel, clockOffset: (sel.clockOffset ?? 0) - 3600 } });
  log(bmc, ...range(101, 130));
  bmc.sel.options.clockOffset = sel.clockOffset ?? 0;
  return { bmc, daemon: daemonOn([...bmc.flags, ...IMPATIENT]) };
}

const atRead = (bmc, count, action) =>
  bmc.on(Cmd.getSelEntry, faults.after(count - 1, faults.times(1, faults.before(action))));

async function expectOnly(bmc, daemon, serials) {
  await daemon.forwards(serials.at(-1));
  await polls(bmc);
  expect(daemon.serials()).toEqual(serials);
  expect(daemon.statuses()).not.toContain('gap');
}

const RING = { capacity: 30, circular: true };
const NO_CLOCK = { clock: 'none', changeTimes: 'absent' };

describe.each([
  ['a clock', {}],
  ['a clock that is a day ahead', { clockOffset: 86_400 }],
  ['IDs that are places', { ids: 'position' }],
  ['the ways of OpenBMC', { openbmc: true, changeTimes: 'add-only' }],
])('on a BMC with %s', (_, quirks) => {
  test.each([1, 6, 20])('a full circular SEL takes 5 events at read %i', async (read) => {
    const { bmc, daemon } = await hourOld({ ...RING, ...quirks });
    atRead(bmc, read, () => log(bmc, ...range(1, 5)));
    await expectOnly(bmc, daemon.launch(), range(1, 5));
  });

  test.each([0, 20])('record %i is deleted and one is added', async (place) => {
    const { bmc, daemon } = await hourOld(quirks);
    atRead(bmc, 6, () => [bmc.sel.delete(place + 1), log(bmc, 1)]);
    await expectOnly(bmc, daemon.launch(), [1]);
  });
});

test.each([{}, NO_CLOCK])('a circular SEL rolls after kill -9 in mid-reading (%o)', async (quirks) => {
  const { bmc, daemon } = await hourOld({ ...RING, ...quirks });
  atRead(bmc, 6, () => daemon.process.child.kill('SIGKILL'));
  await daemon.launch().process.exited;
  log(bmc, ...range(1, 5));
  await expectOnly(bmc, daemon.launch(), range(1, 5));
});

test('with no clock, the IDs tell how far a circular SEL has rolled past the reading', async () => {
  const { bmc, daemon } = await hourOld({ ...RING, ...NO_CLOCK });
  atRead(bmc, 6, () => log(bmc, ...range(1, 9)));
  await expectOnly(bmc, daemon.launch(), range(1, 9));
});

describe.each([
  ['a clock', {}, false],
  ['a clock that is behind, and no add time', { clockOffset: -7200, changeTimes: 'absent' }, false],
  ['an add time, and no Get SEL Time', {}, true],
])('a BMC with %s is down at the start', (_, quirks, withholdsTime) => {
  test.each([false, true])(
    'and logs 5 events before it answers (restarted meanwhile: %s)',
    async (restart) => {
      const { bmc, daemon } = await hourOld(quirks);
      if (withholdsTime) bmc.on({ netFn: 0x0a, command: 0x48 }, faults.refuseWith(0xc1));
      log(bmc, 131);
      bmc.goDown();
      await daemon.launch().reports('unreachable');
      await sleep(1200);
      log(bmc, ...range(1, 5));
      if (restart) await daemon.stop().then(() => sleep(1200));
      bmc.goUp();
      await expectOnly(bmc, restart ? daemon.launch() : daemon, range(1, 5));
    },
  );
});

test('a clock whose reading comes late does not make the records of just before the start new', async () => {
  const bmc = await startTestBmc();
  log(bmc, 101, 102);
  bmc.on({ netFn: 0x0a, command: 0x48 }, faults.slow(2500));
  const daemon = await daemonOn(bmc.flags).start();
  log(bmc, 1);
  await expectOnly(bmc, daemon, [1]);
});

test('what a restarting BMC logs before its clock is set is new too', async () => {
  const { bmc, daemon } = await hourOld({});
  bmc.goDown();
  await daemon.launch().reports('unreachable');
  await sleep(1200);
  bmc.sel.add(numberedEvent(1), { time: 12 });
  log(bmc, 2);
  bmc.goUp();
  await expectOnly(bmc, daemon, [1, 2]);
});

test.each([NO_CLOCK, { clock: 'frozen' }])(
  'a late BMC whose clock is of no use replays nothing, and says so (%o)',
  async (sel) => {
    const bmc = await startTestBmc({ sel });
    log(bmc, 101, 102);
    bmc.goDown();
    const daemon = daemonOn([...bmc.flags, ...IMPATIENT]).launch();
    await daemon.reports('unreachable');
    await sleep(1200);
    bmc.goUp();
    await daemon.process.sees('Waiting for events...');
    log(bmc, 1);
    await expectOnly(bmc, daemon, [1]);
    expect(daemon.process.stderr).toContain('no usable clock');
  },
);
