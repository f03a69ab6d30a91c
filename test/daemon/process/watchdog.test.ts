import { expect, onTestFinished, test, vi } from 'vitest';
import { loadSettings, readCommandLine } from '../../../src/config/index.js';
import { Daemon } from '../../../src/daemon/daemon.js';
import { IpmiError } from '../../../src/ipmi/errors.js';
import { notifySystemd } from '../../../src/os/notify.js';
import { createClient } from '../../../src/transport/index.js';
import { freeUdpPort, scratchDir } from '../../support/scratch.js';

vi.mock('../../../src/os/notify.js');
vi.mock('../../../src/transport/index.js');

/** What systemd is last told, after five minutes with a client whose every request goes as `request` says. */
async function lastWordToSystemd(request: (closed: Promise<never>) => Promise<never>, ...more: string[]) {
  const words = ['sel', 'daemon', `pidfile=${scratchDir()}/pid`, `statedir=${scratchDir()}`];
  const invocation = await readCommandLine([
    '-H',
    '127.0.0.1',
    '-p',
    String(await freeUdpPort()),
    '-P',
    'x',
    ...words,
    ...more,
  ]);
  const settings = await loadSettings(invocation.source);
  const daemon = new Daemon(more.length > 0 ? settings : { ...settings, outputs: [] });
  let close;
  const closed = new Promise<never>(
    (_, reject) => (close = async () => reject(new IpmiError('CLOSED', 'closed'))),
  );
  closed.catch(() => {});
  vi.mocked(createClient).mockResolvedValue({ logins: 0, request: () => request(closed), close });
  vi.stubEnv('NOTIFY_SOCKET', 'mocked');
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance'] });
  onTestFinished(async () => {
    vi.useRealTimers();
    await daemon.stop();
    vi.unstubAllEnvs();
  });
  await daemon.start();
  await vi.advanceTimersByTimeAsync(300_000);
  return vi.mocked(notifySystemd).mock.lastCall[0];
}

test('the watchdog is fed while a dead BMC is being retried', async () => {
  const said = await lastWordToSystemd(() => Promise.reject(new IpmiError('NO_ANSWER', 'no answer')));
  expect(said).toMatch(/^STATUS=0 of 1 BMCs up.*\nWATCHDOG=1$/);
});

test('events that wait for a dead receiver show in the status, and the watchdog is fed', async () => {
  const output = `unix://${scratchDir()}/log`;
  const said = await lastWordToSystemd(
    () => Promise.reject(new IpmiError('NO_ANSWER', 'no answer')),
    `syslog=${output}`,
  );
  expect(said).toMatch(
    new RegExp(`1 events undelivered.*; events have waited \\d+ s for ${output}\nWATCHDOG=1$`),
  );
});

test('the watchdog is starved when a poll hangs', async () => {
  expect(await lastWordToSystemd((closed) => closed)).toBe('STATUS=polling makes no progress');
});
