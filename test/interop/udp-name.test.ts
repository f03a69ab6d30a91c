// The real daemon, in a mount namespace where a file of ours is the only source of names.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { serialOf, startTestBmc } from '../support/bmc.js';
import { log } from '../support/daemon.js';
import { IPMIEVD, start } from '../support/process.js';
import { freeUdpPort, scratchDir } from '../support/scratch.js';
import { sleep, until } from '../support/wait.js';

async function listen(address: string, port: number) {
  const serials: number[] = [];
  const socket = createSocket('udp4', (data) => {
    const raw = /raw="([^"]+)"/.exec(data.toString())?.[1];
    if (raw) serials.push(serialOf(raw));
  });
  await once(socket.bind(port, address), 'listening');
  onTestFinished(() => void socket.close());
  return serials;
}

test('UDP follows a name to its new address, and holds events while the name has none', async () => {
  const [dir, port, bmc] = [scratchDir(), await freeUdpPort(), await startTestBmc()];
  const [old, fresh] = [await listen('127.0.0.2', port), await listen('127.0.0.3', port)];
  const pointAt = async (address: string) => {
    writeFileSync(join(dir, 'hosts'), address && `${address} logs.test\n`);
    await sleep(1500);
  };
  writeFileSync(join(dir, 'nsswitch.conf'), 'hosts: files\n');
  await pointAt('127.0.0.2');
  const script = 'for f in hosts nsswitch.conf; do mount --bind "$0/$f" "/etc/$f" || exit; done; exec "$@"';
  const words = ['sel', 'nodaemon', 'timeout=0.1', `statedir=${dir}/state`, `syslog=udp://logs.test:${port}`];
  const daemon = start('unshare', [
    '--mount',
    'sh',
    '-c',
    script,
    dir,
    process.execPath,
    IPMIEVD,
    ...bmc.flags,
    ...words,
  ]);
  await daemon.sees('Waiting for events');
  log(bmc, 1);
  await until(() => old.length > 0);

  await pointAt('127.0.0.3');
  log(bmc, 2);
  await until(() => old.length + fresh.length > 1);
  expect([old, fresh]).toEqual([[1], [2]]);
  expect(daemon.stderr).not.toContain('is down');

  await pointAt('');
  log(bmc, 3);
  await daemon.sees('is down, and its events are kept: no such host');
  await pointAt('127.0.0.2');
  await until(() => old.length > 1);
  expect([old, fresh]).toEqual([[1, 3], [2]]);
});
