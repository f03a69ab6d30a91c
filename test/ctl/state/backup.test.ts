import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { serialOf, startTestBmc } from '../../support/bmc.js';
import { daemonOn, databaseOf, log, watch } from '../../support/daemon.js';
import { runCtl } from '../../support/process.js';
import { scratchDir } from '../../support/scratch.js';

const backup = ({ statedir }, ...args: string[]) => runCtl(['--statedir', statedir, 'backup', ...args]);

test.each([
  ['running', undefined],
  ['killed', 'SIGKILL'],
  ['stopped', 'SIGTERM'],
] as const)("a %s daemon's backup is one file, from which another goes on", async (_, signal) => {
  const bmc = await startTestBmc();
  log(bmc, 101);
  const daemon = await watch(bmc);
  log(bmc, 1);
  await daemon.forwards(1);
  if (signal) await daemon.stop(signal);
  const [folder, name] = [scratchDir(), basename(databaseOf(daemon))];
  const files = readdirSync(daemon.statedir).filter((each) => each.includes('.db'));
  for (const _ of ['new', 'over the last'])
    expect(await backup(daemon, join(folder, name))).toMatchObject({ status: 0, stderr: '' });
  expect(readdirSync(folder)).toEqual([name]);
  expect(readdirSync(daemon.statedir).filter((each) => each.includes('.db'))).toEqual(files);

  log(bmc, 2);
  const restored = await daemonOn(bmc.flags, [], folder).start();
  await restored.forwards(2);
  // The backup may have been taken before the first event's delivery was stored. That repeat has the same id.
  const [{ id }] = daemon.events();
  const news = restored.events().filter((event) => event.id !== id);
  expect([news.map(({ raw }) => serialOf(raw)), restored.statuses()]).toEqual([[2], []]);
  expect((await runCtl(['--statedir', folder, 'history'])).stdout.match(/Inlet Temp/g)).toHaveLength(2);
});

test('a backup replaces nothing but a backup, and asks which daemon is meant', async () => {
  const daemon = await watch(await startTestBmc());
  const [live, folder] = [databaseOf(daemon), scratchDir()];
  const notes = join(folder, "it's mine");
  writeFileSync(notes, 'keep this');
  const refusal = async (...args: string[]) => {
    const { status, stderr } = await backup(daemon, ...args);
    expect(status).toBe(1);
    return stderr;
  };
  expect(await refusal()).toContain('is missing');
  expect(await refusal(notes)).toContain('is not a backup');
  expect(await refusal(folder)).toContain('is not a backup');
  expect(await refusal(live)).toContain("daemon's own");
  expect(await refusal(join(folder, 'none', 'copy'))).toContain('no such file or directory');
  expect([readFileSync(notes, 'utf8'), readdirSync(folder).length]).toEqual(['keep this', 1]);

  await daemonOn((await startTestBmc()).flags, [], daemon.statedir).start();
  const name = basename(live, '.db');
  expect(await refusal(`${notes}.db`)).toContain(name);
  expect((await backup(daemon, `${notes}.db`, '--daemon', name)).status).toBe(0);
});
