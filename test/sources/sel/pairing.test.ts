import { expect, test } from 'vitest';
import { Twins } from '../../../src/sources/sel/pairing.js';

const EVENT = '200004230070c104ff';
const stored = (id: string, stamp = '00000060') => `${id}02${stamp}${EVENT}`;

function forwarded(...arrivals: [way: 'pushed' | 'polled', record: string][]) {
  const twins = new Twins();
  return arrivals.map(([way, record]) => !twins.isSecond(way, record));
}

test('an event that comes both ways is forwarded once, whichever comes first, with or without ID and time', () => {
  const bare = stored('0000', '00000000');
  expect(forwarded(['pushed', bare], ['polled', stored('0700')])).toEqual([true, false]);
  expect(forwarded(['polled', stored('0700')], ['pushed', bare])).toEqual([true, false]);
});

test('equal events pair off one for one', () => {
  const [first, second] = [stored('0700'), stored('0800')];
  expect(
    forwarded(
      ['pushed', first],
      ['pushed', second],
      ['polled', first],
      ['polled', second],
      ['polled', stored('0900')],
    ),
  ).toEqual([true, true, false, false, true]);
});

test('the same event at another time is no twin', () => {
  expect(forwarded(['polled', stored('0700')], ['pushed', stored('0000', '00010060')])).toEqual([true, true]);
});

test('an event that never reached the SEL hides no later one, even after a restart', () => {
  const twins = new Twins();
  twins.isSecond('pushed', stored('0000', '00000000'));
  expect([twins.expire(performance.now()), twins.expire(performance.now() + 60_000)]).toEqual([false, true]);
  expect(new Twins(twins.singles).isSecond('polled', stored('0700'))).toBe(false);
});

test('a record from before the first start waits for its twin only until the driver has given what it kept', () => {
  const twins = new Twins();
  for (const id of ['0700', '0800']) twins.isSecond('polled', stored(id), true);
  twins.expire(performance.now() + 60_000);
  expect(twins.isSecond('pushed', stored('0000'))).toBe(true);
  twins.expireOld();
  expect(twins.isSecond('pushed', stored('0000'))).toBe(false);
});
