import { expect, test } from 'vitest';
import type { WatchSettings } from '../../../src/config/settings.js';
import { assess, restoreState, type Reading } from '../../../src/sources/registers/findings.js';
import { cardOf, watchOf } from './settings.js';

/** The findings for a series of values of one register. */
function series(given: Partial<WatchSettings>, values: number[]) {
  let before: Reading[] = [];
  return values.flatMap((value) => {
    const { readings, findings } = assess('dtc1', watchOf(given), before, [value]);
    before = readings;
    return findings;
  });
}

const lines = (given: Partial<WatchSettings>, values: number[]) =>
  series(given, values).map(({ severity, text }) => `${severity}: ${text}`);

test('the first value and each change are reported once, with the named bits', () => {
  const watch = { name: 'fpga', register: 7, bits: { 0: 'DONE', 1: 'INIT_B' } };
  expect(lines(watch, [3, 3, 2, 2, 0x82])).toEqual([
    'notice: dtc1 fpga is 0x03 [register 0x07; DONE=1,INIT_B=1]',
    'notice: dtc1 fpga changed from 0x03 to 0x02 [register 0x07; DONE=0]',
    'notice: dtc1 fpga changed from 0x02 to 0x82 [register 0x07]',
  ]);
  expect(series(watch, [3, 2])[1]?.fields).toEqual({
    card: 'dtc1',
    watch: 'fpga',
    register: 7,
    value: 2,
    previous: 3,
    condition: 'changed',
    bits: 'DONE=0',
  });
});

test('a limit reports its crossing and its recovery, and hysteresis stops the chatter', () => {
  expect(lines({ above: 70, hysteresis: 5 }, [45, 70, 71, 69, 72, 66, 65, 70, 71])).toEqual([
    'notice: dtc1 temp is 45 [register 0x0c]',
    'warning: dtc1 temp is 71, above 70 [register 0x0c; was 70]',
    'notice: dtc1 temp is 65, no longer above 70 [register 0x0c; was 66]',
    'warning: dtc1 temp is 71, above 70 [register 0x0c; was 70]',
  ]);
});

test.for([
  ['a first value beyond the limit is one event', { above: 70 }, [80, 90], 'above'],
  [
    'a lower limit has hysteresis too',
    { below: 10, hysteresis: 2 },
    [10, 9, 11, 12],
    'first below recovered',
  ],
  ['a jump from one limit to the other', { below: 10, above: 70 }, [5, 80], 'below recovered above'],
  ['equality with zero', { equals: 0 }, [1, 2, 0, 0, 1], 'first equals recovered'],
  ['changes on request', { above: 70, changes: true }, [1, 2, 71, 72], 'first changed above changed'],
] as const)('%s', ([, watch, values, conditions]) => {
  expect(series(watch, [...values]).map(({ fields }) => fields.condition)).toEqual(conditions.split(' '));
});

test('severity is that of a crossing, or of a change when there is no limit', () => {
  const severities = (watch: Partial<WatchSettings>) =>
    series(watch, [1, 2, 80, 1]).map(({ severity }) => severity);
  expect(severities({ above: 70, changes: true, severity: 'crit' })).toEqual([
    'notice',
    'notice',
    'crit',
    'notice',
  ]);
  expect(severities({ severity: 'err' })).toEqual(['notice', 'err', 'err', 'err']);
});

test('each of several values has its own register, and bit 31 is a bit like any other', () => {
  const watch = watchOf({ register: 0x20, width: 32, count: 2, bits: { 31: 'top' } });
  const { readings } = assess('dtc1', watch, [], [1, 2]);
  expect(assess('dtc1', watch, readings, [1, 0x80000002]).findings.map(({ text }) => text)).toEqual([
    'dtc1 temp[1] changed from 0x00000002 to 0x80000002 [register 0x24; top=1]',
  ]);
});

test('a limit that was removed is forgotten in silence, and one that was raised recovers', () => {
  const { readings } = assess('dtc1', watchOf({ above: 70 }), [], [80]);
  expect(assess('dtc1', watchOf({}), readings, [80]).findings).toEqual([]);
  expect(assess('dtc1', watchOf({ above: 90 }), readings, [80]).findings[0]?.text).toContain(
    'no longer above 90',
  );
});

test('stored values are kept only while they mean the same', () => {
  const card = cardOf([]);
  const readings = [{ value: 45, crossed: [] }];
  const stored = { ...restoreState(undefined, card, watchOf({})), readings };
  expect(restoreState(stored, card, watchOf({ above: 3, schedule: '* * * * *' })).readings).toEqual(readings);
  for (const changed of [{ register: 1 }, { width: 16 }, { mask: 1 }] as const)
    expect(restoreState(stored, card, watchOf(changed)).readings).toEqual([]);
  expect(restoreState(stored, { ...card, route: { hops: [] } }, watchOf({})).readings).toEqual([]);
  for (const damaged of [null, 7, 'text', { ...stored, readings: [null] }, { ...stored, readings: {} }])
    expect(restoreState(damaged, card, watchOf({})).readings).toEqual([]);
});
