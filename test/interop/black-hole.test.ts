// The real daemon, in network and process namespaces of its own, where one address swallows all that it is sent.
import { expect, test } from 'vitest';
import { IPMIEVD, run } from '../support/process.js';
import { scratchDir } from '../support/scratch.js';

// Loopback drops what is routed to it for an address that it does not have.
const NETWORK = 'ip link set lo up && ip route add 192.0.2.1 dev lo';

async function detach(...outputs: string[]) {
  const dir = scratchDir();
  const bmc = '-I lan -A none -H 127.0.0.1 -N 0.1 -R 1'.split(' ');
  const words = [`statedir=${dir}`, `pidfile=${dir}/pid`, ...outputs.map((url) => `syslog=${url}`)];
  const server = `require('net').createServer((socket) => socket.resume()).listen(601, '127.0.0.1')`;
  const began = performance.now();
  // The daemon and the server end with the namespace's first process.
  const { status, stderr } = await run('unshare', [
    ...'--net --pid --fork --kill-child --mount-proc sh -c'.split(' '),
    `${NETWORK} && { "$1" -e "${server}" & } && "$@"`,
    'sh',
    process.execPath,
    IPMIEVD,
    ...bmc,
    'sel',
    ...words,
  ]);
  return { status, stderr, tookMs: performance.now() - began };
}

test.each(['tcp', 'tls', 'relp'])('a silent address is told of before detaching, over %s', async (scheme) => {
  expect(await detach(`${scheme}://192.0.2.1:601`)).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^ipmievd: warning: no output works.*the server does not answer/),
  });
});

test('with an output that works, the start does not wait for a silent one', async () => {
  const { status, stderr, tookMs } = await detach('tcp://192.0.2.1:601', 'tcp://127.0.0.1:601');
  expect([status, stderr]).toEqual([0, '']);
  expect(tookMs).toBeLessThan(4900);
});
