import { expect, test } from 'vitest';
import { numberedEvent, oemRecord, recordId, Sel, serialOf, type SelOptions } from '../../src/sim/index.js';

function filled(count: number, options: SelOptions = {}) {
  const sel = new Sel(options);
  for (let serial = 0; serial < count; serial++) sel.add(numberedEvent(serial));
  return sel;
}

const ids = (sel: Sel) => sel.records.map(recordId);
const timeOf = (record?: Buffer) => record?.readUInt32LE(3);

test('a full linear SEL drops the new record and says that it overflowed, until it is cleared', () => {
  const sel = filled(5, { capacity: 3 });
  expect(sel.records.map(serialOf)).toEqual([0, 1, 2]);
  expect([sel.overflow, sel.info().freeBytes]).toEqual([true, 0]);
  sel.clear();
  expect([sel.overflow, sel.info().freeBytes]).toEqual([false, 48]);
});

test('in a full circular SEL only the add time moves', () => {
  let now = 100;
  const sel = filled(3, { capacity: 3, circular: true, clock: () => now });
  const before = sel.info();
  now = 200;
  sel.add(numberedEvent(3));
  expect(sel.info()).toEqual({ ...before, addTime: 200 });
  expect(sel.records.map(serialOf)).toEqual([1, 2, 3]);
});

test.for([
  ['restart', 1],
  ['continue', 4],
  [0x200, 0x200],
] as const)('after a clear, IDs go on as %s says', ([afterClear, id]) => {
  const sel = filled(3, { afterClear });
  sel.clear();
  sel.add(numberedEvent(0));
  sel.add(numberedEvent(1));
  expect(ids(sel)).toEqual([id, id + 1]);
});

test('IDs can have gaps, wrap, be 0 and repeat', () => {
  expect(ids(filled(5, { firstId: 0, idStep: 20, lastId: 60 }))).toEqual([0, 20, 40, 60, 0]);
  expect(ids(filled(2, { ids: () => 7 }))).toEqual([7, 7]);
});

test.for([
  ['counter', [2, 4]],
  ['reuse', [2, 3]],
  ['position', [1, 2]],
] as const)('deleting the oldest and the newest under the ID policy %s', ([policy, expected]) => {
  const sel = filled(3, { ids: policy });
  sel.delete(0xffff);
  sel.delete(0);
  sel.add(numberedEvent(3));
  expect([ids(sel), sel.records.map(serialOf)]).toEqual([expected, [1, 3]]);
});

test('the chain can loop, or end at a gap', () => {
  expect(filled(2, { chainLoops: true }).read(2)).toMatchObject({ next: 1 });
  const sel = filled(4, { gapEndsChain: true });
  sel.delete(2);
  expect([sel.read(1), sel.read(3)]).toMatchObject([{ next: 0xffff }, { next: 4 }]);
});

test('a very long SEL can be walked', () => {
  const sel = filled(3000, { capacity: 3000 });
  const seen: number[] = [];
  for (
    let entry = sel.read(0);
    typeof entry === 'object';
    entry = entry.next === 0xffff ? 'absent' : sel.read(entry.next)
  )
    seen.push(serialOf(entry.record));
  expect(seen).toEqual(sel.records.map(serialOf));
});

test('an OpenBMC serves what the last Get SEL Info saw, and fails at FFFFh', () => {
  const sel = filled(2, { openbmc: true });
  expect(sel.read(1)).toBe('absent');
  expect(sel.info().freeBytes).toBe(0xffff);
  sel.unreadable.add(2);
  expect([sel.read(1), sel.read(2), sel.read(0xffff)]).toMatchObject([
    { next: 2 },
    'unreadable',
    'unreadable',
  ]);
  expect(sel.unsafeReads).toBe(1);
});

test('a hub can delete what is read', () => {
  const sel = filled(2, { deleteOnRead: true });
  expect(sel.read(0)).toMatchObject({ next: 2 });
  expect(ids(sel)).toEqual([2]);
});

test('clocks can be uptime, absent, ahead or out of order', () => {
  expect(timeOf(filled(1, { clock: 'uptime' }).records[0])).toBeLessThan(0x20000000);
  expect(timeOf(filled(1, { clock: 'none' }).records[0])).toBe(0xffffffff);
  expect(timeOf(filled(1, { clock: () => 5, clockOffset: 3600 }).records[0])).toBe(3605);
  const times = filled(20, { clock: 'erratic' }).records.map((record) => timeOf(record)!);
  expect(times).not.toEqual(times.toSorted((a, b) => a - b));
  expect(filled(1, { changeTimes: 'absent' }).info().addTime).toBe(0xffffffff);
});

test('a record without a timestamp keeps all its bytes', () => {
  const panic = oemRecord(0xf0, Buffer.from('kernel panic!'));
  expect(new Sel().add(panic)?.toString('latin1', 3)).toBe('kernel panic!');
});

test('a new record cancels the reservation, unless the BMC is lax', () => {
  for (const addKeepsReservation of [false, true]) {
    const sel = new Sel({ addKeepsReservation });
    const reservation = sel.reserve();
    sel.add(numberedEvent(0));
    expect(sel.reservation === reservation).toBe(addKeepsReservation);
  }
});
