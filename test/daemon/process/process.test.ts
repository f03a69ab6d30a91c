import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startTestBmc, thresholdEvent } from '../../support/bmc.js';
import { daemonOn, IMPATIENT, log, watch } from '../../support/daemon.js';
import { startDaemon } from '../../support/process.js';
import { freeTcpPort, freeUdpPort, scratchDir } from '../../support/scratch.js';
import { until } from '../../support/wait.js';

function isRunning(pid: number) {
  try {
    return !/^State:\s+Z/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'));
  } catch {
    return false;
  }
}

/** Runs the parent of a real daemon, which logs to a socket of ours. */
async function detachable() {
  const dir = scratchDir();
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  await once(socket, 'listening');
  const logged: string[] = [];
  socket.on('message', (datagram) => logged.push(datagram.toString()));
  const pidfile = join(dir, 'pid');
  const pids: number[] = [];
  onTestFinished(async () => {
    socket.close();
    for (const pid of pids.filter(isRunning)) process.kill(pid, 'SIGKILL');
    await until(() => !pids.some(isRunning));
  });
  async function start(flags: string[], output = `udp://127.0.0.1:${socket.address().port}`) {
    const words = ['sel', 'pidfile=pid', 'statedir=state', 'timeout=0.1', `syslog=${output}`];
    const parent = startDaemon([...flags, ...words], { cwd: dir });
    const status = await parent.exited;
    if (status === 0) pids.push(Number(readFileSync(pidfile, 'utf8')));
    return { status, stderr: parent.stderr, pid: pids.at(-1) };
  }
  return { start, pidfile, logged };
}

test("in the foreground it prints ipmievd's lines and nothing else", async () => {
  const bmc = await startTestBmc({ interface: 'lan' });
  const daemon = startDaemon([...bmc.flags, 'sel', 'nodaemon', 'timeout=0.1', `statedir=${scratchDir()}`]);
  await daemon.sees('Waiting for events...');
  bmc.sel.add(thresholdEvent());
  await daemon.sees('degrees C)');
  expect(await daemon.stop()).toBe(0);
  expect([daemon.stdout, daemon.stderr]).toEqual([
    '',
    `Reading sensors...
Waiting for events...
127.0.0.1: Temperature sensor Inlet Temp Upper Critical going high Asserted (Reading 50 > Threshold 47 degrees C)
`,
  ]);
});

test.each(['SIGTERM', 'SIGINT', 'SIGQUIT'])(
  'it detaches, forwards, and on %s closes its session and removes its pidfile',
  async (signal) => {
    const bmc = await startTestBmc();
    const { start, pidfile, logged } = await detachable();
    const { status, stderr, pid } = await start(bmc.flags);
    expect([status, stderr]).toEqual([0, '']);
    bmc.sel.add(thresholdEvent());
    expect(await until(() => logged.find((line) => line.includes('Inlet Temp')))).toMatch(
      /^<16\d>.* ipmievd /,
    );
    process.kill(pid, signal);
    await until(() => !isRunning(pid));
    expect([existsSync(pidfile), bmc.requests.at(-1).command]).toEqual([false, 0x3c]);
  },
);

test.each([
  ['unix', async () => `unix://${scratchDir()}/log`],
  ['tcp', async () => `tcp://127.0.0.1:${await freeTcpPort()}`],
  ['udp', async () => `udp://127.0.0.1:${await freeUdpPort()}`],
])('a daemon whose only output, over %s, is dead says so before it detaches', async (_, deadOutput) => {
  const output = await deadOutput();
  const { status, stderr, pid } = await (await detachable()).start((await startTestBmc()).flags, output);
  expect([status, isRunning(pid)]).toEqual([0, true]);
  expect(stderr).toMatch(new RegExp(`^ipmievd: warning: no output works.*${output}`));
});

test('a stale pidfile is taken over, and a held one refuses a second instance', async () => {
  const { start, pidfile } = await detachable();
  writeFileSync(pidfile, `${process.pid}\n`);
  const first = await start((await startTestBmc()).flags);
  expect([first.status, first.pid === process.pid]).toEqual([0, false]);
  const second = await start((await startTestBmc()).flags);
  expect(second.status).toBe(1);
  expect(second.stderr).toContain(`already running: process ${first.pid} holds the pidfile`);
  expect(readFileSync(pidfile, 'utf8')).toBe(`${first.pid}\n`);
});

test.each([
  ['a wrong password', {}, ['-P', 'not-this'], /password/i],
  ['an unknown user', {}, ['-U', 'nobody'], /user/i],
  ['no common cipher', { cipherSuites: [1] }, [], /cipher/i],
])('%s ends the parent with 1 and one line', async (_, options, flags, cause) => {
  const bmc = await startTestBmc(options);
  const { start, pidfile } = await detachable();
  const { status, stderr } = await start([...bmc.flags, ...flags]);
  expect([status, stderr.trimEnd().split('\n').length, existsSync(pidfile)]).toEqual([1, 1, false]);
  expect(stderr).toMatch(cause);
});

test('a pidfile= that names some other file leaves it alone', async () => {
  const bmc = await startTestBmc();
  const notes = join(scratchDir(), 'notes');
  writeFileSync(notes, 'keep this\n');
  const { process: daemon } = daemonOn(bmc.flags).launch(`pidfile=${notes}`);
  expect([await daemon.exited, readFileSync(notes, 'utf8')]).toEqual([1, 'keep this\n']);
  expect(daemon.stderr).toContain('some other kind of file');
});

test('a BMC that does not answer is not fatal', async () => {
  const bmc = await startTestBmc();
  bmc.goDown();
  const { start, logged } = await detachable();
  expect((await start([...bmc.flags, ...IMPATIENT])).status).toBe(0);
  bmc.goUp();
  await until(() => logged.some((line) => line.includes('Waiting for events...')));
  expect(logged.filter((line) => line.includes('unreachable'))).toHaveLength(1);
});

test.each(['lan', 'lanplus'] as const)(
  'the password shows neither in ps nor at -vvv over %s',
  async (protocol) => {
    const password = 'hunter2-hunter2';
    const bmc = await startTestBmc({
      interface: protocol,
      authTypes: ['password'],
      users: [{ name: 'admin', password }],
    });
    const { process: running } = await daemonOn([...bmc.flags, '-vvv']).start();
    expect(readFileSync(`/proc/${running.child.pid}/cmdline`, 'latin1')).not.toContain(password);
    expect(running.stderr).toContain('Get SEL Info');
    const squeezed = running.stderr.replaceAll(' ', '').toLowerCase();
    for (const form of [password, Buffer.from(password).toString('hex')])
      expect(squeezed).not.toContain(form);
  },
);

test('severity=notice restores the single level', async () => {
  const bmc = await startTestBmc();
  const [graded, single] = [await watch(bmc), await watch(bmc, 'severity=notice')];
  log(bmc, 1);
  await Promise.all([graded.forwards(1), single.forwards(1)]);
  expect(['err', 'crit']).toContain(graded.events()[0].severity);
  expect(single.events()[0].severity).toBe('notice');
});
