import { performance } from 'node:perf_hooks';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { beginFirstReading, endFirstReading } from '../../src/sources/first-readings.js';
import { takeTurn } from '../../src/sources/sel/readings/turns.js';
import { until } from '../support/wait.js';

let time, idle, woken;

function pass(ms, idleShare) {
  time += ms;
  idle += idleShare * ms;
}

beforeEach(() => {
  [time, idle, woken] = [0, 0, []];
  vi.spyOn(performance, 'now').mockImplementation(() => time);
  vi.spyOn(performance, 'eventLoopUtilization').mockImplementation(() => ({ idle }));
  return () => vi.restoreAllMocks();
});

function readers(count) {
  const made = Array.from({ length: count }, () => {
    const reader = { wake: () => woken.push(reader) };
    return reader;
  });
  onTestFinished(() => made.forEach(endFirstReading));
  return made;
}

/** Gives how many got a place. */
const begin = (some, records = 0) => some.filter((reader) => beginFirstReading(reader, records)).length;
const wokenAmong = (some) => woken.map((reader) => some.indexOf(reader));

test.each([
  { slow: 'the BMCs', idleShare: 0.9, turnMs: 10_000 },
  { slow: 'we', idleShare: 0.05, turnMs: 60_000 },
])('readers keep their places for $turnMs ms when $slow are slow', ({ idleShare, turnMs }) => {
  expect(begin(readers(400))).toBe(400);
  const next = readers(1);
  pass(turnMs - 1, idleShare);
  expect(begin(next)).toBe(0);
  pass(1, idleShare);
  expect(begin(next)).toBe(1);
});

test('a busy daemon reads fewer at a time, and more again when it has time to spare', () => {
  const [first, others] = [readers(1), readers(500)];
  begin(first);
  pass(100, 0.05);
  expect(begin(others)).toBe(127);
  pass(100, 0.9);
  expect(begin(others)).toBe(399);
});

test('long SELs get fewer places, and a reading that ends twice frees only its own', () => {
  const all = readers(103);
  expect(begin(all, 1000)).toBe(100);
  endFirstReading(all[0]);
  endFirstReading(all[0]);
  expect(wokenAmong(all)).toEqual([100]);
});

test('a free place is kept for the reader that has waited longest, whoever asks first', () => {
  const [reading, waiting] = [readers(400), readers(4)];
  begin([...reading, ...waiting]);
  // It has been stopped, or its BMC has fallen silent.
  endFirstReading(waiting[1]);
  reading.slice(0, 2).forEach(endFirstReading);
  expect(wokenAmong(waiting)).toEqual([0, 2]);
  expect([3, 2, 0].map((at) => beginFirstReading(waiting[at], 0))).toEqual([false, true, true]);
});

test('a place that is never taken up goes to the next reader', () => {
  const [reading, waiting] = [readers(1), readers(2)];
  begin([...reading, ...waiting], 100_000);
  endFirstReading(reading[0]);
  pass(9999, 1);
  expect(begin([waiting[1]])).toBe(0);
  pass(1, 1);
  expect(begin([waiting[1]])).toBe(1);
});

test('no sweep of sensors begins while SELs wait for their first reading', async () => {
  const all = readers(401);
  begin(all);
  vi.restoreAllMocks();
  const sweep = vi.fn(() => 0);
  takeTurn(sweep);
  expect(sweep).not.toHaveBeenCalled();
  all.forEach(endFirstReading);
  await until(() => sweep.mock.calls.length === 1);
});
