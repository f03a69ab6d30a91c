import { expect, test } from 'vitest';
import { pair } from '../../src/watch/twins.js';

const EVENT = '200004230070c104ff';
const stored = (id: string, stamp = '00000060') => `${id}02${stamp}${EVENT}`;

function forwarded(...arrivals: [way: 'pushed' | 'polled', record: string][]) {
  let singles = [];
  return arrivals.map(([way, record]) => {
    const paired = pair(singles, { way, record, until: 0 });
    singles = paired.singles;
    return !paired.twin;
  });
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
