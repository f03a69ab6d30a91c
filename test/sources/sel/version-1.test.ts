// Positions as format version 1 stored them, in each state that a stop could leave.
import { expect, test } from 'vitest';
import { decodeRecords, fromVersion1 } from '../../../src/sources/sel/position/stored-position.js';
import { ModelSel, Reader } from './model-sel.js';

const BLANK = {
  glimpsed: [],
  probes: [],
  slack: 0,
  mixed: false,
  baseline: false,
  skip: 0,
  renumbers: false,
  consumes: false,
};

/** A SEL of six records, of which version 1 had read `read`. Two more are logged before the upgrade. */
async function upgraded(read, summaryOf) {
  const sel = new ModelSel();
  for (let count = 0; count < 6; count++) sel.add();
  const entries = sel.records.map(({ id }) => ({ address: id, record: sel.entry(id).record }));
  const bytes = entries
    .slice(0, read)
    .map(({ address, record }) => `00${address.toString(16).padStart(2, '0')}00${record}`);
  const summary = {
    ...BLANK,
    info: sel.info(),
    tail: entries[read - 1],
    newest: entries[read - 1],
    ...summaryOf(entries),
  };
  sel.clock += 60;
  sel.add();
  sel.add();
  const reader = new Reader(sel);
  await reader.port.commit(
    fromVersion1(summary, decodeRecords(Buffer.from(bytes.join(''), 'hex')), reader.port.now()),
    [],
  );
  await reader.settle();
  return [reader.forwarded, reader.gaps];
}

test.each([
  ['settled', 6, () => ({ state: 'settled', tailNext: 0xffff }), [7, 8]],
  ['cut off in a backlog', 4, () => ({ state: 'partial', mixed: true }), [5, 6, 7, 8]],
  ['due for a whole walk', 5, (entries) => ({ state: 'lost', glimpsed: [entries[5]] }), [6, 7, 8]],
  ['cut off in the first reading', 4, () => ({ state: 'partial', baseline: true, skip: 2 }), [7, 8]],
  ['at the very start', 0, () => ({ state: 'partial', baseline: true, skip: 6 }), [7, 8]],
])('a position that was %s loses and repeats nothing', async (_, read, summaryOf, expected) => {
  expect(await upgraded(read, summaryOf)).toEqual([expected, 0]);
});
