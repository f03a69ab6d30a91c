import { performance } from 'node:perf_hooks';
import { expect, onTestFinished, test, vi } from 'vitest';
import { beginFirstReading } from '../../src/sources/first-readings.js';

test.each([
  { slow: 'the BMCs', idleShare: 0.9, turnMs: 10_000 },
  { slow: 'we', idleShare: 0.05, turnMs: 60_000 },
])('readers keep their places for $turnMs ms when $slow are slow', ({ idleShare, turnMs }) => {
  let time = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => time);
  vi.spyOn(performance, 'eventLoopUtilization').mockImplementation(() => ({
    idle: idleShare * time,
    active: (1 - idleShare) * time,
    utilization: 1 - idleShare,
  }));
  const ends = Array.from({ length: 400 }, () => beginFirstReading());
  onTestFinished(() => {
    for (const end of ends) end?.();
    vi.restoreAllMocks();
  });
  expect(ends).not.toContain(undefined);
  time = turnMs - 1;
  expect(beginFirstReading()).toBeUndefined();
  time = turnMs;
  ends.push(beginFirstReading());
  expect(ends.at(-1)).toBeDefined();
});

test('long SELs get fewer places, and a reading that ends twice frees only its own', () => {
  const ends = Array.from({ length: 101 }, () => beginFirstReading(1000));
  onTestFinished(() => ends.forEach((end) => end?.()));
  expect(ends.indexOf(undefined)).toBe(100);
  ends[0]!();
  ends[0]!();
  ends.push(beginFirstReading(1000), beginFirstReading(1000));
  expect(ends.slice(-2).map(Boolean)).toEqual([true, false]);
});
