import fc from 'fast-check';
import { expect, test } from 'vitest';
import { backoffMs, nextBeat, rejectionWaitMs } from '../../../src/daemon/hosts/schedule.js';

test('reconnects are jittered, slow down, and are never more than 30 s apart', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 5000 }),
      fc.integer({ min: 10, max: 86_400_000 }),
      (failures, period) => {
        expect(backoffMs(failures, period)).toBeLessThanOrEqual(30_000);
        expect(backoffMs(failures + 20, period)).toBeGreaterThan(backoffMs(1, period));
      },
    ),
  );
  expect(new Set([1, 2, 3, 4].map(() => backoffMs(9, 10_000))).size).toBe(4);
});

test('a rejected login is not repeated for minutes', () => {
  expect(rejectionWaitMs(1)).toBeGreaterThan(120_000);
});

test('a poll that overruns skips to the next beat, and none gets the same beat twice', () => {
  expect([nextBeat(200, 5000, 200), nextBeat(200, 5000, 5300), nextBeat(4200, 5000, 100)]).toEqual([
    5200, 10_200, 4200,
  ]);
  fc.assert(
    fc.property(
      fc.nat(5000),
      fc.double({ min: 10, max: 1e6, noNaN: true }),
      fc.nat(1e9),
      (phase, period, time) => {
        const beat = nextBeat(phase, period, time);
        expect(nextBeat(phase, period, beat)).toBeGreaterThan(beat);
      },
    ),
  );
});
