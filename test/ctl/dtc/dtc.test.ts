import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Dtc, faults, startTestHub } from '../../support/bmc.js';
import { runCtl } from '../../support/process.js';
import { scratchDir } from '../../support/scratch.js';

const ctl = ({ flags }: { flags: string[] }, words: string) => runCtl([...flags, ...words.split(' ')]);
const printed = (stdout: string) => ({ status: 0, stdout, stderr: '' });

test('values are written, and print in hex or as JSON', async () => {
  const hub = await startTestHub();
  const write = 'dtc write 32 0x12345678 7 --width 32 --access i2c --bus 3 --slave 0xa0';
  expect(await ctl(hub, write)).toEqual(printed(''));
  expect(await ctl(hub, 'dtc read 0x20 --width 32 --count 2')).toEqual(printed('0x12345678\n0x00000007\n'));
  expect(await ctl(hub, 'dtc read 0x22 --width=16 --json')).toEqual(
    printed('{"register":34,"width":16,"value":4660}\n'),
  );
});

test('dump names the known registers, and --bridge single leaves the carrier out', async () => {
  const hub = await startTestHub();
  const { stdout } = await ctl(hub, 'dtc dump --bridge single');
  expect(stdout).toContain('0x07  FPGA status         0x03  DONE=1  INIT_B=1\n');
  expect(stdout).toContain('0x0d  Configuration CRC   0x123456\n');
  expect([hub.carrier.requestCount, hub.dtc.writes]).toEqual([0, []]);
});

test("the route can come from ipmitool's flags, or from a configured card", async () => {
  const hub = await startTestHub();
  const other = new Dtc({ address: 0x74 });
  other.registers[0x0c] = 0x99;
  hub.carrier.attach(7, other);
  expect(await ctl(hub, '-T 0x82 -B 0 -t 0x74 -b 7 dtc read 12')).toEqual(printed('0x99\n'));

  const file = join(scratchDir(), 'crate.json');
  const dtc = [{ name: 'a' }, { name: 'b', target: 0x74, access: 'amc13', port: 1 }];
  writeFileSync(
    file,
    JSON.stringify({ hosts: [{ host: `${hub.host}:${hub.port}`, interface: 'lan', dtc }] }),
  );
  const configured = { flags: ['--config', file] };
  expect(await ctl(configured, 'dtc read 12 --card b')).toEqual(printed('0x99\n'));
  expect(other.requests.at(-1)?.data.toString('hex')).toBe('010c0001');
  expect(await ctl(configured, 'dtc read 12')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('a or b'),
  });
});

test.for([
  ['dtc write 8 1', 'needs --writecommand'],
  ['dtc write 8 256 --writecommand 2', 'from 0 to 255'],
  ['dtc write 8 1 --slave 0xa0', '--slave belongs to i2c access'],
  ['dtc read 0xfe --width 32', 'past the last register'],
  ['dtc read 1 --bridge triple', 'single or double'],
] as const)('%s is refused before anything is sent', async ([words, cause]) => {
  const hub = await startTestHub();
  const { status, stderr } = await ctl(hub, words);
  expect([status, stderr.trim().split('\n'), hub.datagramCount]).toEqual([
    1,
    [expect.stringContaining(cause)],
    0,
  ]);
});

test('an unanswered write is not repeated, and says how far it got', async () => {
  const hub = await startTestHub();
  hub.dtc.push(faults.after(1, faults.dropReply));
  const { status, stderr } = await ctl(hub, '-N 1 -R 2 dtc write 7 3 1 0xff --writecommand 2');
  expect(status).toBe(1);
  expect(stderr).toMatch(/stopped at register 0x08, after 1 of 3 bytes.*may have been carried out/);
  expect(hub.dtc.writes.map(({ register }) => register)).toEqual([7, 8]);
});
