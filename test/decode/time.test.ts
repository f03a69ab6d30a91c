import fc from 'fast-check';
import { afterEach, expect, it, vi } from 'vitest';
import { epochToSelTime, formatTime, selTimeToEpoch } from '../../src/decode/time.js';
import { decode } from './support.js';

const seconds = (clock: string) => Date.parse(`${clock}Z`) / 1000;

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

it.each([
  ['Europe/Zurich', '2024-01-15T12:00', '2024-01-15T11:00'],
  ['Europe/Zurich', '2024-07-15T12:00', '2024-07-15T10:00'],
  ['Europe/Zurich', '2024-03-31T03:00', '2024-03-31T01:00'],
  ['Europe/Zurich', '2024-03-31T02:30', '2024-03-31T01:30'],
  ['Europe/Zurich', '2024-10-27T02:30', '2024-10-27T00:30'],
  ['Europe/London', '2024-01-15T12:00', '2024-01-15T12:00'],
  ['America/St_Johns', '2024-01-15T12:00', '2024-01-15T15:30'],
])('reads a clock in %s at %s', (zone, clock, utc) => {
  expect(selTimeToEpoch(seconds(clock), zone)).toBe(seconds(utc));
});

it('reads back any time that a clock can show', () => {
  const zones = fc.constantFrom('UTC', 'Europe/Zurich', 'America/Los_Angeles', 'Australia/Lord_Howe');
  fc.assert(
    fc.property(fc.integer({ min: 1e9, max: 2e9 }), zones, (epoch, zone) => {
      const stamp = epochToSelTime(epoch, zone);
      expect(epochToSelTime(selTimeToEpoch(stamp, zone)!, zone)).toBe(stamp);
    }),
  );
});

it('leaves Intl alone for UTC', () => {
  const format = vi.spyOn(Intl, 'DateTimeFormat');
  expect(selTimeToEpoch(1_700_000_000, 'Etc/UTC')).toBe(1_700_000_000);
  expect(format).not.toHaveBeenCalled();
});

it("shows a time in this machine's zone unless asked for UTC", () => {
  vi.stubEnv('TZ', 'America/St_Johns');
  const epoch = seconds('2024-01-15T15:30');
  expect([formatTime(epoch, false), formatTime(epoch, true)]).toEqual([
    '2024-01-15T12:00:00-03:30',
    '2024-01-15T15:30:00Z',
  ]);
});

it.each([
  [seconds('2024-01-15T12:00'), '[logged 2024-01-15T11:00:00Z]', '2024-01-15T11:00:00Z', undefined],
  [125, '[logged at BMC uptime 00:02:05]', undefined, 125],
  [0x20000000, '[logged at BMC uptime 6213d 18:48:32]', undefined, 0x20000000],
  [0xffffffff, '[logged earlier]', undefined, undefined],
])('says when a late event with stamp %i was logged', (stamp, note, time, uptime) => {
  const timezone = 'Europe/Zurich';
  const { text, fields } = decode({ stamp }, { timezone, late: true });
  expect(text).toBe(`${decode({ stamp }, { timezone }).text} ${note}`);
  expect([fields.time, fields.uptime]).toEqual([time, uptime]);
});
