import { expect, test } from 'vitest';
import { startTestBmc } from '../support/bmc.js';
import { startDaemon } from '../support/process.js';
import { scratchDir } from '../support/scratch.js';

test("a warning of Node's is a line of JSON like any other", async () => {
  const bmc = await startTestBmc();
  const hook = `process.on('SIGUSR2', () => setTimeout(() => {}, 2 ** 40).unref())`;
  const daemon = startDaemon([...bmc.flags, 'sel', 'nodaemon', 'format=json', `statedir=${scratchDir()}`], {
    env: { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(hook)}` },
  });
  await daemon.sees('Waiting for events');
  daemon.child.kill('SIGUSR2');
  await daemon.sees('TimeoutOverflowWarning');
  await daemon.stop();
  const lines = daemon.stderr.trimEnd().split('\n');
  expect(lines.map((line) => JSON.parse(line))).toContainEqual(
    expect.objectContaining({ severity: 'warning', msg: expect.stringMatching(/^TimeoutOverflowWarning: /) }),
  );
});
