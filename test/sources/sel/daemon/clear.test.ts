import { expect, test } from 'vitest';
import { Cmd, faults, startTestBmc } from '../../../support/bmc.js';
import { log, polls, range, watch } from '../../../support/daemon.js';
import { until } from '../../../support/wait.js';

const isClear = ({ netFn, command }) => netFn === 0x0a && command === 0x47;

test('an event that arrives between any two steps of a clear is not lost', async () => {
  const bmc = await startTestBmc({ sel: { capacity: 10 } });
  const daemon = await watch(bmc, 'clear=50');
  const clears = () => daemon.statuses().filter((word) => word === 'sel-cleared').length;
  let serial = 0;
  let step = 0;
  for (let pastTheEnd = 0; pastTheEnd < 4; step++) {
    // Counts requests from Reserve SEL on, and logs an event just before the one at `step`.
    let left = Infinity;
    let cleared = false;
    let struck = false;
    const remove = bmc.push((request, next) => {
      if (request.netFn === 0x0a && request.command === 0x42 && left === Infinity) left = step;
      if (left-- === 0) {
        log(bmc, ++serial);
        struck = true;
        if (cleared) pastTheEnd++;
      }
      cleared ||= isClear(request);
      return next();
    });
    const before = clears();
    while (bmc.sel.records.length < 5) log(bmc, ++serial);
    await until(() => struck && clears() > before);
    await daemon.forwards(serial);
    remove();
  }
  expect(step).toBeGreaterThan(6);
  expect(daemon.serials()).toEqual(range(1, serial));
  expect(daemon.statuses()).not.toContain('gap');
});

test('a clear whose reply is lost is not sent again', async () => {
  const bmc = await startTestBmc({ sel: { capacity: 10 } });
  const daemon = await watch(bmc, 'clear=50');
  bmc.on(
    Cmd.clearSel,
    (_, next) => {
      next();
      log(bmc, 6);
    },
    1,
  );
  log(bmc, ...range(1, 5));
  await daemon.forwards(6);
  expect([daemon.serials(), bmc.count(Cmd.clearSel)]).toEqual([range(1, 6), 1]);
});

test('without a reservation there is no clear, and one warning', async () => {
  const bmc = await startTestBmc({ sel: { capacity: 10 } });
  bmc.on(Cmd.reserveSel, faults.refuseWith(0xd4));
  const daemon = await watch(bmc, 'clear=50');
  log(bmc, ...range(1, 5));
  await daemon.reports('clear-failed');
  await polls(bmc);
  expect([daemon.statuses(), bmc.count(Cmd.clearSel)]).toEqual([['clear-failed'], 0]);
});

test('an erasure that goes on behind refusals is one clear, and no failure or gap', async () => {
  const bmc = await startTestBmc({ sel: { capacity: 10 } });
  const daemon = await watch(bmc, 'clear=50');
  bmc.on(
    Cmd.clearSel,
    faults.before(() => bmc.on(Cmd.getSelInfo, faults.refuseWith(0x81), 10)),
    1,
  );
  log(bmc, ...range(1, 5));
  await daemon.reports('sel-cleared');
  log(bmc, 6);
  await daemon.forwards(6);
  expect([daemon.serials(), daemon.statuses()]).toEqual([range(1, 6), ['sel-cleared']]);
});

test('on OpenBMC a percentage draws a warning at the start, and a number of records works', async () => {
  const bmc = await startTestBmc({ sel: { openbmc: true, capacity: 10 } });
  const daemon = await watch(bmc, 'clear=50');
  expect((await daemon.reports('clear-failed')).msg).toMatch(/clear=50 cannot work .* clear=2000r/);
  await daemon.stop();

  const counting = await watch(bmc, 'clear=4r');
  log(bmc, 1, 2, 3);
  await counting.forwards(3);
  await polls(bmc);
  expect(bmc.count(Cmd.clearSel)).toBe(0);
  log(bmc, 4);
  expect((await counting.reports('sel-cleared')).msg).toContain('(clear=4r), with all its 4 records');
  expect([counting.serials(), counting.statuses(), bmc.sel.records]).toEqual([
    range(1, 4),
    ['sel-cleared'],
    [],
  ]);
});

test('a number of records that the SEL cannot hold draws a warning', async () => {
  const daemon = await watch(await startTestBmc({ sel: { capacity: 10 } }), 'clear=11r');
  expect((await daemon.reports('clear-failed')).msg).toContain('holds only 10 records');
});

test('OpenBMC is warned of before its IDs run out, and again when they have', async () => {
  const bmc = await startTestBmc({ sel: { openbmc: true, idsRunOut: true, firstId: 0xfffe - 3 } });
  const daemon = await watch(bmc);
  log(bmc, 1);
  await daemon.reports('sel-full');
  log(bmc, 2, 3, 4, 5);
  await until(() => daemon.statuses().length === 2);
  expect(
    daemon.events('status').map(({ severity, msg }) => [severity, /\d+ record IDs/.exec(msg)?.[0]]),
  ).toEqual([
    ['warning', '3 record IDs'],
    ['alert', '0 record IDs'],
  ]);
});
