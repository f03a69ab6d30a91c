import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Cmd, compactSensor, eventRecord, faults, startTestBmc } from '../../../support/bmc.js';
import { daemonOn, IMPATIENT, log, polls, watch } from '../../../support/daemon.js';
import { scratchDir } from '../../../support/scratch.js';
import { until } from '../../../support/wait.js';

const supply = (name: string, number = 9) => compactSensor({ name, number, sensorType: 0x08 });
const failure = (sensor = 9) => eventRecord({ sensor, sensorType: 0x08, data: [0x01] });

async function sensorOf(bmc, daemon, record) {
  const count = daemon.events().length;
  bmc.sel.add(record);
  return (await until(() => daemon.events()[count])).sensor;
}

test('a changed repository is read again before the next event', async () => {
  const bmc = await startTestBmc({ sdr: [supply('Old')] });
  const daemon = await watch(bmc);
  expect(await sensorOf(bmc, daemon, failure())).toBe('Old');
  bmc.sdr.load([supply('New')]);
  await polls(bmc);
  expect(await sensorOf(bmc, daemon, failure())).toBe('New');
});

test('an unknown sensor brings one refresh, even if the timestamps never move', async () => {
  const bmc = await startTestBmc({ sdr: [supply('First')] });
  bmc.on(
    Cmd.getSdrInfo,
    faults.alter((data) => void data.fill(0, 1, 13)),
  );
  const daemon = await watch(bmc);
  bmc.sdr.load([supply('First'), supply('Second', 10)]);
  expect(await sensorOf(bmc, daemon, failure(10))).toBe('Second');
  const reads = bmc.count(Cmd.getSdr);
  for (const sensor of [11, 12]) await sensorOf(bmc, daemon, failure(sensor));
  expect(bmc.count(Cmd.getSdr)).toBe(reads);
});

test('a repository that never answers does not hold back an event', async () => {
  const bmc = await startTestBmc();
  bmc.push(faults.onSdrRead(faults.dropRequest));
  const daemon = await watch(bmc);
  log(bmc, 1);
  await daemon.forwards(1);
  expect(daemon.events()[0].msg).toMatch(/Temperature sensor .*04/);
});

test('-S is believed and the BMC is not asked; a missing file is a warning, a foreign one an error', async () => {
  const bmc = await startTestBmc({ sdr: [supply('Asked')] });
  const file = join(scratchDir(), 'cache.sdr');
  const withFile = () => daemonOn([...bmc.flags, ...IMPATIENT, '-S', file]);

  const missing = await withFile().start();
  expect(missing.process.stderr).toContain('does not exist');
  expect(await sensorOf(bmc, missing, failure())).toBe('Asked');

  writeFileSync(file, supply('Given'));
  const reads = bmc.count(Cmd.getSdr);
  expect(await sensorOf(bmc, await withFile().start(), failure())).toBe('Given');
  expect(bmc.count(Cmd.getSdr)).toBe(reads);

  writeFileSync(file, 'This is no sensor repository.\n');
  const foreign = withFile().launch().process;
  expect(await foreign.exited).toBe(1);
  expect(foreign.stderr).toContain(file);
});
