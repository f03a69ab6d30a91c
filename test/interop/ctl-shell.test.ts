// ipmievctl in a real shell and on a real terminal.
import { expect, test } from 'vitest';
import { Cmd, faults, startTestBmc } from '../support/bmc.js';
import { IPMIEVCTL, ROOT, run } from '../support/process.js';

test.each([
  ['se', 'sel sensor'],
  ['-H bmc1 : 623 -v sel ti', 'time'],
  ['-U sel chassis power o', 'on off'],
  ['--config = x.yaml sdr elist f', 'full fru'],
  ['-I lanp', 'lanplus'],
  ['history --follow --sev', '--severity'],
  ['history --severity c', 'crit'],
  ['sensor thresh Fan1 uc', 'ucr'],
  ['exec package.j', 'package.json'],
])('bash completes "%s" with %s', async (typed, expected) => {
  const script = `source completions/ipmievctl.bash
    COMP_WORDS=(ipmievctl "$@") COMP_CWORD=$#
    _ipmievctl
    echo "\${COMPREPLY[*]}"`;
  const { stdout, stderr } = await run('bash', ['-c', script, 'bash', ...typed.split(' ')], { cwd: ROOT });
  expect(stdout + stderr).toBe(`${expected}\n`);
});

test('a long read shows its progress on a terminal and wipes it, and shows none in a pipe', async () => {
  const bmc = await startTestBmc();
  bmc.on(Cmd.getSdr, faults.slow(60));
  const words = [IPMIEVCTL, ...bmc.flags, 'sdr'];
  const line = [process.execPath, ...words].map((word) => `'${word}'`).join(' ');
  const { stdout } = await run('script', ['-qec', line, '/dev/null']);
  expect(stdout).toMatch(/Reading sensor records: \d+ of 18/);
  expect(stdout).toContain('\r\x1b[KInlet Temp ');
  expect((await run(process.execPath, words)).stderr).toBe('');
});
