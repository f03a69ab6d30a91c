import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Cmd, faults, manySensors, numberedEvent, startTestBmc } from '../../../support/bmc.js';
import { daemonOn, IMPATIENT, log, polls, range, watch } from '../../../support/daemon.js';
import { sleep, until } from '../../../support/wait.js';

test.each([
  ['a plain SEL', {}],
  ['no clock', { clock: 'none', changeTimes: 'absent' }],
  ['uptime stamps and frozen times', { clock: 'uptime', changeTimes: 'frozen' }],
  ['a first ID of 0 and a chain that loops', { firstId: 0, chainLoops: true }],
  ['IDs that follow the place', { ids: 'position' }],
  ['IDs that wrap', { lastId: 12, afterClear: 'continue' }],
  ['OpenBMC', { openbmc: true, gapEndsChain: true, afterClear: 'continue' }],
])('%s: rolling over, deletions and a refill lose and repeat nothing', async (_, quirks) => {
  const bmc = await startTestBmc({ sel: { capacity: 8, circular: true, ...quirks } });
  log(bmc, ...range(101, 106));
  const daemon = await watch(bmc);
  log(bmc, ...range(1, 5));
  await daemon.forwards(5);
  for (const place of [7, 3]) bmc.sel.delete(bmc.sel.records[place].readUInt16LE(0));
  log(bmc, 6);
  await daemon.forwards(6);
  await polls(bmc);
  expect(daemon.statuses()).not.toContain('gap');

  bmc.sel.clear();
  log(bmc, ...range(7, 13));
  await daemon.forwards(13);
  await polls(bmc);
  expect(daemon.serials()).toEqual(range(1, 13));
  expect(daemon.statuses().filter((word) => word === 'gap')).toHaveLength(1);
  expect(bmc.sel.unsafeReads).toBe(0);
});

test('a hub that deletes what is read has each record forwarded once, with no talk of gaps', async () => {
  const bmc = await startTestBmc({ sel: { deleteOnRead: true, ids: 'reuse' } });
  log(bmc, 101, 102);
  const daemon = await watch(bmc);
  for (const last of [3, 6, 9]) {
    log(bmc, last - 2, last - 1, last);
    await daemon.forwards(last);
  }
  await polls(bmc);
  expect([daemon.serials(), daemon.statuses()]).toEqual([range(1, 9), []]);
});

test('garbled, short, busy and failed replies move nothing', async () => {
  const bmc = await startTestBmc();
  log(bmc, ...range(101, 120));
  const daemon = await watch(bmc);
  const oddities = [faults.garble, faults.truncate(5), faults.busy, faults.refuseWith(0xff)];
  for (const [index, fault] of oddities.entries()) {
    bmc.on(Cmd.getSelInfo, fault, 1);
    await polls(bmc, 3);
    if (index > 0) bmc.on(Cmd.getSelEntry, faults.after(2, fault), 9);
    log(bmc, 2 * index + 1, 2 * index + 2);
    await daemon.forwards(2 * index + 2);
  }
  expect([daemon.serials(), daemon.statuses()]).toEqual([range(1, 8), []]);
});

test('a record that always answers FFh is reported once and passed', async () => {
  const bmc = await startTestBmc({ sel: { openbmc: true } });
  const daemon = await watch(bmc);
  log(bmc, 1, 2, 3);
  bmc.sel.unreadable.add(2);
  await daemon.forwards(3);
  log(bmc, 4);
  await daemon.forwards(4);
  await polls(bmc);
  expect([daemon.serials(), daemon.statuses()]).toEqual([[1, 3, 4], ['record-unreadable']]);
});

test('a record with ID 0 and a reserved type is not taken for a garbled reply', async () => {
  const bmc = await startTestBmc({ sel: { firstId: 0 } });
  const daemon = await watch(bmc);
  bmc.sel.add(numberedEvent(1).fill(0x50, 2, 3));
  await daemon.forwards(1);
  expect([daemon.serials(), daemon.statuses()]).toEqual([[1], []]);
});

test('lost and doubled datagrams lose and repeat nothing', async () => {
  const bmc = await startTestBmc();
  const daemon = await daemonOn([...bmc.flags, '-N', '0.1']).start();
  let seen = 0;
  bmc.pushDatagramFault((datagram, pass) => {
    for (let copies = [1, 2, 1, 0, 1, 1, 2][seen++ % 7]; copies > 0; copies--) pass(datagram);
  });
  log(bmc, ...range(1, 40));
  await daemon.forwards(40);
  expect(daemon.serials()).toEqual(range(1, 40));
});

test('an outage with a reboot is one line and its end another, and what was logged meanwhile follows', async () => {
  const bmc = await startTestBmc();
  const daemon = await watch(bmc);
  bmc.goDown();
  await daemon.reports('unreachable');
  bmc.reboot();
  log(bmc, 1, 2);
  await sleep(1000);
  bmc.goUp();
  await daemon.reports('recovered');
  expect([daemon.serials(), daemon.statuses()]).toEqual([
    [1, 2],
    ['unreachable', 'recovered'],
  ]);
});

test('a BMC that is down at start is waited for, and only then is the position fixed', async () => {
  const bmc = await startTestBmc();
  log(bmc, 101);
  bmc.goDown();
  const daemon = daemonOn([...bmc.flags, ...IMPATIENT]).launch();
  await daemon.reports('unreachable');
  expect(daemon.process.stderr).not.toContain('Waiting for events');
  bmc.goUp();
  await daemon.process.sees('Waiting for events...');
  log(bmc, 1);
  await daemon.forwards(1);
  expect(daemon.serials()).toEqual([1]);
});

test('a replaced BMC is noticed, and all of its SEL is forwarded', async () => {
  const bmc = await startTestBmc();
  log(bmc, 101, 102);
  const daemon = await watch(bmc);
  bmc.replace();
  log(bmc, 1, 2);
  await daemon.forwards(2);
  expect(daemon.serials()).toEqual([1, 2]);
  expect(daemon.statuses().filter((word) => word === 'replaced' || word === 'gap')).toEqual(['replaced']);
});

test('from=start forwards what was there, with the time of old records', async () => {
  const bmc = await startTestBmc();
  bmc.sel.add(numberedEvent(1), { time: 1_600_000_000 });
  log(bmc, 2);
  const daemon = await daemonOn([...bmc.flags, '-Z'], ['from=start']).start();
  await daemon.forwards(2);
  expect(daemon.events().map(({ msg }) => /20\d\d-[\d-]+/.exec(msg)?.[0])).toEqual(['2020-09-13', undefined]);
});

test("ipmievd's warnings come when the SEL fills and overflows", async () => {
  const bmc = await startTestBmc({ sel: { capacity: 10 } });
  log(bmc, ...range(1, 8));
  const daemon = await watch(bmc);
  await daemon.reports('sel-full');
  log(bmc, 9, 10, 11);
  await daemon.reports('sel-overflow');
  bmc.sel.clear();
  await daemon.reports('sel-overflow-cleared');
  expect(
    daemon
      .events('status')
      .filter(({ status }) => status !== 'gap')
      .map(({ msg }) => msg),
  ).toEqual([
    '127.0.0.1: SEL buffer used at 80%, please consider clearing the SEL buffer',
    '127.0.0.1: SEL buffer is 100% full, please consider clearing the SEL buffer',
    '127.0.0.1: SEL buffer overflow, no new SEL message will be logged until the SEL buffer is cleared',
    '127.0.0.1: SEL overflow is cleared',
  ]);
});

test('a restart with 500 records and 200 sensors costs at most 16 requests up to the second poll, and an idle poll 2', async () => {
  const bmc = await startTestBmc({ sdr: manySensors(200), cipherSuites: [3] });
  log(bmc, ...range(1, 500));
  const daemon = await daemonOn(bmc.flags, ['timeout=1']).start();
  await daemon.stop();
  const atDatagram = [];
  const before = bmc.datagramCount;
  bmc.on(
    Cmd.getSelInfo,
    faults.before(() => atDatagram.push(bmc.datagramCount - before)),
  );
  await daemon.start();
  await until(() => atDatagram.length >= 4);
  // The third poll's first request is not counted.
  expect(atDatagram[2] - 1).toBeLessThanOrEqual(16);
  expect(atDatagram[3] - atDatagram[2]).toBeLessThanOrEqual(2);
});

test('a User-level account is enough, and nothing is written to the BMC', async () => {
  const bmc = await startTestBmc({ users: [{ name: 'monitor', password: 'pw', privilege: 'user' }] });
  bmc.push(faults.reserveSelNeedsOperator);
  const daemon = await watch(bmc);
  log(bmc, 1);
  await daemon.forwards(1);
  const storage = bmc.requests.filter(({ netFn }) => netFn === 0x0a).map(({ command }) => command);
  expect(storage.filter((command) => ![0x20, 0x22, 0x23, 0x40, 0x43, 0x48].includes(command))).toEqual([]);
});

test('a third of the datagrams lost during a long walk loses and repeats nothing', async () => {
  const bmc = await startTestBmc();
  log(bmc, 1001);
  const daemon = await daemonOn([...bmc.flags, '-N', '0.02', '-R', '8']).start();
  const lost = fc.sample(fc.integer({ min: 0, max: 2 }), { numRuns: 997, unbiased: true });
  let seen = 0;
  bmc.pushDatagramFault((datagram, pass) => lost[seen++ % lost.length] === 0 || pass(datagram));
  log(bmc, ...range(1, 80));
  await daemon.forwards(80);
  expect(daemon.serials()).toEqual(range(1, 80));
  expect(daemon.statuses().filter((word) => word !== 'unreachable' && word !== 'recovered')).toEqual([]);
});
