// The real daemon, with its clock set by libfaketime.
import { execFileSync } from 'node:child_process';
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startTestHub } from '../support/bmc.js';
import { hostEntry, writeConfig } from '../support/daemon.js';
import { startDaemon } from '../support/process.js';
import { scratchDir } from '../support/scratch.js';
import { until } from '../support/wait.js';

const DAY = 86_400;
const SECONDLY = 0x0c;
const DAILY = 0x09;

async function watchFrom(time: string) {
  const library = /^\/.*libfaketimeMT\.so\.1$/m.exec(String(execFileSync('dpkg', ['-L', 'libfaketime'])))![0];
  const dir = scratchDir();
  const clock = join(dir, 'clock');
  let offset = Math.round((Date.parse(time) - Date.now()) / 1000);
  const step = (seconds: number) => {
    offset += seconds;
    writeFileSync(`${clock}.new`, `${offset < 0 ? '' : '+'}${offset}`);
    renameSync(`${clock}.new`, clock);
  };
  step(0);

  const hub = await startTestHub();
  const watches = [
    { name: 'secondly', register: SECONDLY, schedule: '* * * * * *' },
    { name: 'daily', register: DAILY, schedule: '30 2 * * *' },
  ];
  const config = writeConfig({ hosts: [{ ...hostEntry(hub, 'mch'), dtc: [{ watches }] }] });
  const daemon = startDaemon(['--config', config, 'nodaemon', 'format=json', `statedir=${dir}`], {
    env: {
      TZ: 'Europe/Zurich',
      LD_PRELOAD: library,
      FAKETIME_TIMESTAMP_FILE: clock,
      FAKETIME_CACHE_DURATION: '1',
      FAKETIME_DONT_FAKE_MONOTONIC: '1',
    },
  });
  const reads = (register: number) => hub.dtc.requests.filter(({ data }) => data[2] === register).length;
  await daemon.sees('"watch":"daily"');

  /** Changes a register, and returns the time by the daemon's clock at which it saw that. */
  const seesChange = async (register: number) => {
    const value = ++hub.dtc.registers[register];
    const lines = () => daemon.stderr.split('\n').slice(0, -1);
    const event = await until(
      () =>
        lines()
          .map((line) => JSON.parse(line))
          .find((each) => each.register === register && each.value === value),
      `register ${register} to be read`,
      15_000,
    );
    return Date.parse(event.received);
  };
  const reaches = (moment: number) =>
    until(async () => Math.abs((await seesChange(SECONDLY)) - moment) < 60_000);
  return { daemon, step, reads, seesChange, reaches };
}

test.each([
  ['a day back', -DAY],
  ['a year forward', 365 * DAY],
  ['a month forward', 30 * DAY],
  ['back to 1970', -20_600 * DAY],
])('watches keep their pace when the clock steps %s', async (_, seconds) => {
  const start = '2026-06-10T12:00:00Z';
  const { daemon, step, reads, seesChange, reaches } = await watchFrom(start);
  const [began, before] = [performance.now(), reads(SECONDLY)];
  step(seconds);
  await reaches(Date.parse(start) + seconds * 1000);
  for (let round = 0; round < 2; round++) await seesChange(SECONDLY);
  expect(reads(SECONDLY) - before).toBeLessThan((performance.now() - began) / 1000 + 3);
  expect(reads(DAILY)).toBe(2);
  expect(await daemon.stop()).toBe(0);
});

test.each([
  ['ends', '2026-10-25T01:00:00Z'],
  ['begins, and skips the hour of a daily watch', '2026-03-29T01:00:00Z'],
])('watches keep their pace when summer time %s', async (_, moment) => {
  const change = Date.parse(moment);
  const { reads, seesChange } = await watchFrom(new Date(change - 8000).toISOString());
  await until(async () => (await seesChange(SECONDLY)) > change + 2000);
  expect(reads(DAILY)).toBe(2);
});
