// The ways in which a BMC can say the same thing, and replies that are not true.
import { chai, describe, expect, test, vi } from 'vitest';
import { ModelSel, Outage } from './model-sel.js';
import { WireReader } from './wire-reader.js';

vi.mock('node:timers/promises', () => ({ setTimeout: async () => {} }));

chai.config.truncateThreshold = 0;
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, index) => from + index);
const told = ({ forwarded, gaps, unreadable }) => ({ forwarded, gaps, unreadable });
const only = (forwarded, gaps = 0) => ({ forwarded, gaps, unreadable: 0 });

function bmc(traits, existing = range(101, 106), from?) {
  const sel = new ModelSel({ capacity: 40, ...traits });
  const add = (...contents) => {
    for (const content of contents) sel.add(content);
  };
  add(...existing);
  sel.clock += 10;
  return { sel, add, reader: new WireReader(sel, from) };
}

const isMissing = (reply) => reply === 0xcb;
const linkingLastTo = (link) => (reader) =>
  (reader.onEntry = (reply) => {
    if (!isMissing(reply) && reply.readUInt16LE(0) === 0xffff)
      reply.writeUInt16LE(link(reply.readUInt16LE(2)));
    return reply;
  });
const missingAs = (code) => (reader) => (reader.onEntry = (reply) => (isMissing(reply) ? code : reply));
const missingAsRecord = (pick) => (reader) =>
  (reader.onEntry = (reply, id) => {
    const other = isMissing(reply) && pick(reader.sel.records, id);
    return other ? reader.entryBytes(other.id) : reply;
  });

const DIALECTS = {
  'a missing ID answered with FFh': missingAs(0xff),
  'a missing ID answered with zeros': missingAs(Buffer.alloc(18)),
  'a missing ID answered with CCh': missingAs(0xcc),
  'a missing ID answered with the next record': missingAsRecord((all, id) =>
    all.find((each) => each.id > id),
  ),
  'a missing ID answered with the first record': missingAsRecord((all) => all[0]),
  'a missing ID answered with the last record': missingAsRecord((all) => all.at(-1)),
  'a last link that dangles': linkingLastTo((id) => id + 1),
  'a last link that dangles into FFh': (reader) => {
    const dangle = linkingLastTo((id) => id + 1)(reader);
    reader.onEntry = (reply) => (isMissing(reply) ? 0xff : dangle(reply));
  },
  'links that are all 0': (reader) =>
    (reader.onEntry = (reply) => (isMissing(reply) ? reply : reply.fill(0, 0, 2))),
  'links that ignore deletions': (reader) =>
    (reader.onEntry = (reply) => {
      if (!isMissing(reply) && reply.readUInt16LE(0) !== 0xffff)
        reply.writeUInt16LE(reply.readUInt16LE(2) + 1);
      return reply;
    }),
  'records that all carry ID 0': (reader) =>
    (reader.onEntry = (reply) => (isMissing(reply) ? reply : reply.fill(0, 2, 4))),
  'a count that saturates': (reader) =>
    (reader.garble = (info) => ({ ...info, entries: Math.min(info.entries, 7) })),
  'a count that lags': (reader) => {
    const counts = [reader.sel.records.length];
    reader.garble = (info) => ({ ...info, entries: counts[Math.max(0, counts.push(info.entries) - 3)] });
  },
};

const CLOCKS = [
  { stamps: 'date', times: 'working' },
  { stamps: 'none', times: 'absent' },
];

describe.each(CLOCKS)('with times $times', (clocks) => {
  describe.each(['count', 'restart', 'highest'])('and IDs by %s', (ids) => {
    test.each(Object.keys(DIALECTS))(
      '%s loses and repeats nothing, and needs no waiting out',
      async (dialect) => {
        const { sel, reader, add } = bmc({ ...clocks, ids, capacity: 10, whenFull: 'roll' });
        DIALECTS[dialect](reader);
        await reader.polls(2);
        const steps = [
          [() => add(1, 2), 2, 0],
          [() => [sel.delete(7), add(3)], 3, 0],
          [() => [sel.delete(3), sel.delete(0)], 3, 0],
          [() => add(...range(4, 9)), 9, 0],
          [() => add(10), 10, 0],
          [() => [sel.clear(), add(11, 12)], 12, 1],
          [() => sel.clear(), 12, 2],
          [() => add(13), 13, 2],
          [() => add(14), 14, 2],
        ];
        for (const [change, last, gaps] of steps) {
          sel.clock++;
          change();
          await reader.polls(/lags|dangles into/.test(dialect) ? 4 : 2);
          expect(told(reader)).toEqual(only(range(1, last), gaps));
          await reader.polls(6);
          expect(await reader.cost()).toBeLessThanOrEqual(2);
          expect(await reader.cost()).toBeLessThanOrEqual(2);
        }
      },
    );
  });

  const GARBLES = {
    inverted: (data) => Buffer.from(data.map((byte) => byte ^ 0xa5)),
    'all 00h': (data) => data.fill(0),
    'all FFh': (data) => data.fill(0xff),
  };
  describe.each(Object.keys(GARBLES))('a reply of the right length that is %s', (kind) => {
    test.each([
      ['onInfo', 1],
      ['onInfo', 5],
      ['onEntry', 1],
      ['onEntry', 5],
    ])('moves nothing (%s, %i times in a row)', async (hook, times) => {
      for (let at = 0; at < 30; at++) {
        const { sel, reader, add } = bmc(clocks);
        let seen = 0;
        reader[hook] = (reply) =>
          typeof reply !== 'number' && seen++ >= at && seen <= at + times ? GARBLES[kind](reply) : reply;
        await reader.polls(8);
        add(1, 2, 3);
        await reader.polls(4);
        sel.clock++;
        sel.delete(1);
        add(4);
        await reader.polls(12);
        expect({ at, ...told(reader) }).toEqual({ at, ...only(range(1, 4)) });
      }
    });
  });

  test.each([0x81, 0xc0, 0xd5, 0xff, 0xcb])(
    'a long spell of code %i on every read moves nothing',
    async (code) => {
      for (let at = 0; at < 12; at++) {
        const { reader, add } = bmc(clocks);
        await reader.polls(2);
        add(...range(1, 8));
        let seen = 0;
        reader.onEntry = (reply) => (seen++ >= at ? code : reply);
        await reader.polls(150);
        reader.onEntry = (reply) => reply;
        add(9);
        await reader.polls(4);
        expect({ at, ...told(reader) }).toEqual({ at, ...only(range(1, 9)) });
      }
    },
  );

  test.each(['count', 'restart'])(
    'a clear at any moment of the first walk loses nothing (IDs: %s)',
    async (ids) => {
      for (let at = 4; at < 45; at++) {
        const { sel, reader, add } = bmc({ ...clocks, ids }, range(101, 130));
        reader.beforeRequest = () => {
          if (sel.requests !== at) return;
          sel.clear();
          add(1, 2, 3);
        };
        await reader.polls(30);
        expect({ at, ...told(reader) }).toEqual({ at, ...only([1, 2, 3], at < 5 ? 0 : 1) });
      }
    },
  );

  test.each(['stop', 'roll'])(
    'a first walk that is cut off anywhere goes on (when full: %s)',
    async (whenFull) => {
      for (let at = 15; at < 45; at++) {
        const { sel, reader, add } = bmc(
          { ...clocks, whenFull, capacity: whenFull === 'roll' ? 30 : 40 },
          range(101, 130),
        );
        reader.beforeRequest = () => {
          if (sel.requests >= at) throw new Outage();
        };
        await reader.polls(1);
        reader.beforeRequest = () => {};
        add(1, 2, 3);
        await reader.polls(4);
        expect({ at, ...told(reader) }).toEqual({ at, ...only([1, 2, 3]) });
      }
    },
  );

  test.each(['end', 'start'])(
    'a circular SEL that rolls at any moment of the first walk is no gap (from=%s)',
    async (from) => {
      for (let at = 5; at < 45; at++) {
        const { sel, reader, add } = bmc(
          { ...clocks, whenFull: 'roll', capacity: 30 },
          range(101, 130),
          from,
        );
        reader.beforeRequest = () => sel.requests === at && add(1);
        await reader.polls(30);
        expect({ at, ...told(reader) }).toEqual({
          at,
          ...only([...(from === 'end' ? [] : range(101, 130)), 1]),
        });
      }
    },
  );

  test('a circular SEL that renumbers all as it rolls may do so at any moment of a walk', async () => {
    for (let at = 1; at < 60; at++) {
      const { sel, reader, add } = bmc(
        { ...clocks, ids: 'place', whenFull: 'roll', capacity: 20 },
        range(101, 120),
      );
      await reader.polls(2);
      add(...range(1, 6));
      const moment = sel.requests + at;
      reader.beforeRequest = () => sel.requests === moment && add(7);
      await reader.polls(40);
      expect({ at, ...told(reader) }).toEqual({ at, ...only(range(1, 7)) });
    }
  });

  test.each(['count', 'place'])(
    'a flood that the reader keeps up with on a full circular SEL is no gap (IDs: %s)',
    async (ids) => {
      for (const period of ids === 'place' ? [25, 17, 11] : [3, 5, 11]) {
        const { sel, reader, add } = bmc({ ...clocks, ids, whenFull: 'roll' }, range(1001, 1040));
        await reader.polls(2);
        let last = 0;
        reader.beforeRequest = () => {
          if (sel.requests % 20 === 0) sel.clock++;
          if (sel.requests % period === 0 && last < 200) add(++last);
        };
        while (last < 200) await reader.polls(1);
        await reader.polls(4);
        expect({ period, ...told(reader) }).toEqual({ period, ...only(range(1, 200)) });
      }
    },
  );

  test('a flood that laps the reader is told, and what is read comes once and in order', async () => {
    for (const rate of [1, 2, 5]) {
      const { reader, add } = bmc({ ...clocks, whenFull: 'roll' }, range(9001, 9040));
      await reader.polls(2);
      let last = 0;
      reader.beforeRequest = () => last < 1500 && add(...range(last + 1, (last += rate)));
      while (last < 1500) await reader.polls(1);
      await reader.polls(4);
      expect(reader.forwarded).toEqual([...new Set(reader.forwarded)].sort((a, b) => a - b));
      expect(reader.forwarded.slice(-40)).toEqual(range(1461, 1500));
      expect({ rate, gap: reader.gaps > 0, unreadable: reader.unreadable }).toEqual({
        rate,
        gap: reader.forwarded.length < 1500,
        unreadable: 0,
      });
    }
  });

  describe.each(['count', 'highest', 'place'])('a hub that deletes what is read, with IDs by %s,', (ids) => {
    test('has equal records forwarded each', async () => {
      const { reader, add } = bmc({ ...clocks, ids, deletesOnRead: true }, []);
      await reader.polls(2);
      const batches = [[7, 7, 7, 7, 7], [7], [7, 7], [8, 7, 7]];
      for (const batch of batches) {
        add(...batch);
        await reader.polls(2);
      }
      expect(told(reader)).toEqual(only(batches.flat()));
    });

    test('can be left at any request, even during the first start', async () => {
      for (let at = 10; at < 45; at++) {
        const { sel, reader, add } = bmc({ ...clocks, ids, deletesOnRead: true });
        reader.beforeRequest = () => {
          if (sel.requests === at) throw new Outage();
        };
        await reader.polls(2);
        sel.clock++;
        add(...range(1, 6));
        await reader.polls(4);
        expect({ at, ...told(reader) }).toEqual({ at, ...only(range(1, 6)) });
      }
    });
  });

  test('a known record whose payload is garbled once is no event', async () => {
    const { reader } = bmc(clocks);
    await reader.polls(2);
    let left = 1;
    reader.onEntry = (reply) => (left-- > 0 ? reply.fill(0x5a, 9) : reply);
    await reader.polls(4);
    expect([left < 0, told(reader)]).toEqual([true, only([])]);
  });

  test.each([false, true])(
    'a first record of a reserved type is forwarded (deleted on reading: %s)',
    async (deletesOnRead) => {
      const { reader, add } = bmc({ ...clocks, deletesOnRead }, []);
      reader.onEntry = (reply) => (isMissing(reply) ? reply : reply.fill(0x50, 4, 5));
      await reader.polls(2);
      add(1, 2, 3);
      await reader.polls(2);
      expect(told(reader)).toEqual(only([1, 2, 3]));
    },
  );

  test('a strange SEL version is believed once it has lasted', async () => {
    const { reader, add } = bmc(clocks);
    reader.garble = (info) => ({ ...info, version: 0 });
    await reader.polls(6);
    add(1);
    await reader.polls(1);
    expect(told(reader)).toEqual(only([1]));
  });

  test('an erasure that shows an empty SEL and refuses reads for a while is one gap', async () => {
    const { sel, reader, add } = bmc(clocks);
    await reader.polls(2);
    sel.clear();
    reader.onEntry = () => 0x81;
    await reader.polls(20);
    reader.onEntry = (reply) => reply;
    sel.clock++;
    add(1);
    await reader.polls(2);
    expect(told(reader)).toEqual(only([1], 1));
  });

  test('a SEL that is rolled back by a reboot, and uses the IDs again, repeats nothing', async () => {
    const { sel, reader, add } = bmc({ ...clocks, ids: 'highest' });
    await reader.polls(2);
    add(1, 2, 3);
    await reader.polls(2);
    sel.records.length -= 2;
    add(4, 5);
    await reader.polls(2);
    expect(told(reader)).toEqual(only(range(1, 5)));
  });

  test('an ID that repeats within the SEL hides only its second record', async () => {
    const { sel, reader, add } = bmc(clocks);
    await reader.polls(2);
    add(1, 2, 3);
    sel.records.at(-2).id = 2;
    await reader.polls(4);
    add(4);
    await reader.polls(2);
    expect(told(reader)).toEqual({ forwarded: [1, 3, 4], gaps: 0, unreadable: 1 });
  });
});

test('a new record of a full ring that fails for a while keeps its turn', async () => {
  const { reader, add } = bmc({ capacity: 6, whenFull: 'roll' });
  await reader.polls(2);
  add(1, 2);
  reader.onEntry = (reply, id) => (id === 7 ? 0xff : reply);
  await reader.polls(2);
  reader.onEntry = (reply) => reply;
  await reader.polls(2);
  expect(told(reader)).toEqual(only([1, 2]));
});
