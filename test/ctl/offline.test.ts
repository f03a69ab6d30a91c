import { expect, test } from 'vitest';
import { SERVER_SENSORS, thresholdEvent } from '../support/bmc.js';
import { IPMIEVCTL, runCtl, start } from '../support/process.js';
import { freeUdpPort } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { fileWith, jsonLines } from './ctl-support.js';

const HEX = thresholdEvent().toString('hex');

async function startSimulate(...words: string[]) {
  const running = start(process.execPath, [
    IPMIEVCTL,
    '-p',
    String(await freeUdpPort()),
    'simulate',
    ...words,
  ]);
  await running.sees('event 1');
  return running;
}

test('decode names the sensor from a dump', async () => {
  const { stdout } = await runCtl(['decode', HEX, '-S', fileWith(Buffer.concat(SERVER_SENSORS))]);
  expect(stdout).toMatch(
    /^Temperature sensor Inlet Temp .*\(Reading 50 > Threshold 47 degrees C\)\n +severity +: crit\n/,
  );
});

test.each([HEX.replace(/../g, '0x$& '), HEX.toUpperCase().replace(/../g, '$&h,')])(
  'decode takes %s',
  async (text) => {
    expect(jsonLines((await runCtl(['--json', 'decode', ...text.split(' ')])).stdout)).toMatchObject([
      { raw: HEX },
    ]);
  },
);

test('decode refuses what is not a record', async () => {
  expect(await runCtl(['decode', HEX.slice(2)])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('found 30 digits'),
  });
  expect((await runCtl(['decode', 'xyz'])).stderr).toBe('"xyz" is not hex\n');
});

test('simulate raises varied events on loopback, takes the event command that it prints, and ends on Ctrl-C', async () => {
  const running = await startSimulate('--interval', '0.1');
  expect(running.stdout).toMatch(/^ {2}ipmievd -I lanplus -H 127\.0\.0\.1 .* sel nodaemon/m);
  const event = /ipmievctl (.*)/.exec(running.stdout)?.[1]?.split(' ') ?? [];
  expect((await runCtl(event)).status).toBe(0);
  await until(() => new Set(running.stdout.match(/(?<=Raised: ).*? sensor/g)).size >= 6);
  const { stdout } = await runCtl([...event.slice(0, -2), 'sel', 'elist']);
  expect(stdout).toMatch(/Temperature #0x30 \| Upper Critical/);
  expect(stdout).toMatch(/Power Supply PS1 Status .* Deasserted/);
  expect(await running.stop('SIGINT')).toBe(0);
});

test("simulate does not show the user's own password, and says when its port is taken", async () => {
  const { stdout } = await startSimulate('-P', 'hunter2', '--interval', '0');
  const port = /port (\d+)/.exec(stdout)?.[1] ?? '';
  expect(stdout).not.toContain('hunter2');
  expect(
    (await runCtl(['-H', `127.0.0.1:${port}`, '-U', 'admin', '-P', 'hunter2', 'mc', 'info'])).status,
  ).toBe(0);
  expect((await runCtl(['-p', port, 'simulate'])).stderr).toMatch(/^cannot listen .*in use/);
});
