import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { IpmiDriver } from '../../src/os/ipmi-driver.js';
import { koffi, libc } from '../../src/os/libc.js';
import { tryLock } from '../../src/os/lock.js';
import { notifySystemd } from '../../src/os/notify.js';
import { queuedBytes } from '../../src/os/socket-queue.js';
import { queuedWeight, UnixSocket } from '../../src/os/unix-socket.js';
import { scratchDir } from '../support/scratch.js';

afterEach(() => vi.unstubAllEnvs());

/** Binds a unix datagram socket, and returns a function that takes the next datagram, if any. */
function bindDatagrams(path: string) {
  const library = koffi().load(null);
  const fd = libc('socket', 1, 2 | 0x800, 0);
  onTestFinished(() => closeSync(fd));
  const address = Buffer.from(`\x01\0${path}`);
  expect(library.func('int bind(int, void *, int)')(fd, address, address.length)).toBe(0);
  const read = library.func('long read(int, void *, size_t)');
  return () => {
    const data = Buffer.alloc(4096);
    return data.toString('utf8', 0, Math.max(0, read(fd, data, data.length)));
  };
}

test('a lock excludes others until its file is closed', () => {
  const path = join(scratchDir(), 'lock');
  const [first, second] = [openSync(path, 'w'), openSync(path, 'w')];
  expect([tryLock(first), tryLock(second)]).toEqual([true, false]);
  closeSync(first);
  expect(tryLock(second)).toBe(true);
  closeSync(second);
  expect(() => tryLock(-1)).toThrow('flock EBADF');
});

test.each(['', '@'])('systemd is notified at an address like "%s/path"', (prefix) => {
  const address = prefix + join(scratchDir(), 'notify');
  const next = bindDatagrams(address.replace('@', '\0'));
  vi.stubEnv('NOTIFY_SOCKET', address);
  notifySystemd('READY=1');
  expect(next()).toBe('READY=1');
});

test.each(['', 'missing', 'x'.repeat(200)])('an unusable NOTIFY_SOCKET is ignored (%#)', (name) => {
  vi.stubEnv('NOTIFY_SOCKET', name && join(scratchDir(), name));
  expect(() => notifySystemd('READY=1')).not.toThrow();
});

test('a full unix socket refuses without blocking, and tells how much is unread', () => {
  const path = join(scratchDir(), 'log');
  const next = bindDatagrams(path);
  const socket = new UnixSocket(path, 'datagram');
  onTestFinished(() => socket.close());
  let sent = 0;
  while (socket.send(Buffer.alloc(300, 'x')) > 0) sent++;
  expect(next()).toHaveLength(300);
  expect(queuedBytes(socket.fd)).toBe((sent - 1) * queuedWeight('datagram', 300));
});

test('a file is not taken for an IPMI device', () => {
  const path = join(scratchDir(), 'ipmi0');
  closeSync(openSync(path, 'w'));
  expect(() => new IpmiDriver(path, { response() {}, event() {}, lost() {} })).toThrow('ioctl ENOTTY');
});
