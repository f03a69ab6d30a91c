import { expect, test } from 'vitest';
import { configOf, problemsOf } from '../support.js';

const cardOf = async (card: string) =>
  (await configOf(`hosts: [{ host: mch, dtc: [${card}] }]`)).hosts[0]?.dtc[0];
const watching = (keys: string) => `{ watches: [{ name: w, schedule: "* * * * *", ${keys} }] }`;

test.each([
  ['{}', '0:82 7:14'],
  ['{ bridge: single }', '0:14'],
  ['{ bridge: single, target: 0x82, channel: 1 }', '1:82'],
  ['{ target: 0x82 }', '0:82 7:82'],
  ['{ transit: 0x84, transitchannel: 2, channel: 0, target: 164 }', '2:84 0:a4'],
])('the route of %s', async (card, route) => {
  const hops = (await cardOf(card))?.route.hops;
  expect(hops?.map(({ channel, address }) => `${channel}:${address.toString(16)}`).join(' ')).toBe(route);
});

test('a watch reports changes only if it has no limit, or is asked to', async () => {
  const changes = async (keys: string) =>
    (await cardOf(watching(`register: 1, ${keys}`)))?.watches[0]?.changes;
  const cases = ['mask: 1', 'equals: 0', 'above: 70, changes: true'];
  expect(await Promise.all(cases.map(changes))).toEqual([true, false, true]);
});

test.each(['above: 3, hysteresis: 3', 'below: 250, hysteresis: 5', 'width: 32, equals: 0xffffffff'])(
  'a limit at the edge, %s, is accepted',
  async (keys) => {
    expect((await cardOf(watching(`register: 1, ${keys}`)))?.watches).toHaveLength(1);
  },
);

test('numbers are spelt as in C', async () => {
  const card = await cardOf(watching('register: 014, width: 16, mask: 0xFFF, bits: { 0xb: last }'));
  expect(card?.watches[0]).toMatchObject({ register: 12, width: 16, mask: 4095, bits: { 11: 'last' } });
});

test.each([
  [watching('width: 8'), 'a watch needs a "register"'],
  [watching('register: 0xfe, width: 32'), 'past the last register, 0xff'],
  [watching('register: 1, above: 300'), 'does not fit in 8 bits'],
  [watching('register: 1, bits: { 8: x }'), 'from 0 to 7'],
  [watching('register: 1, above: 1, below: 5'), 'every value is'],
  [watching('register: 1, mask: 0xf0, equals: 1'), 'outside the mask'],
  [watching('register: 1, above: 3, hysteresis: 4'), 'never recover'],
  [watching('register: 1, below: 250, hysteresis: 6'), 'never recover'],
  [watching('register: 1, width: 12'), 'is not 8, 16 or 32'],
  [watching('register: 1').replace('* * * * *', '61 * * * *'), 'not a cron expression'],
  [watching('register: 1').replace('* * * * *', '1-99999999999 * * * *'), 'not a cron expression'],
  [
    watching('register: 1').replace(/\[(.*)\]/, '[$1,\n $1]'),
    ':2: the watch "w" appears twice; the first is at c.yaml:1',
  ],
  ['{ name: a }, { name: a }', 'the card "a" appears twice'],
  ['{ access: i2c }', 'needs a "slave"'],
  ['{ access: i2c, slave: 0x51 }', '8-bit address'],
  ['{ bus: 3 }', '"bus" needs "access: i2c"'],
  ['{ bridge: single, transit: 0x82 }', 'single bridging has no "transit"'],
])('%s is refused', async (card, message) => {
  expect(await problemsOf(cardOf(card))).toEqual([expect.stringContaining(message)]);
});
