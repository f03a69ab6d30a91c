// An output is closed within a connection's first 10 s: nothing is repeated needlessly, and nothing is lost.
import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { serialOf, startTestBmc } from '../support/bmc.js';
import { openOutput } from '../output/support.js';
import { log, watch } from '../support/daemon.js';
import { sleep } from '../support/wait.js';
import { startHaproxy, terminatingTls, type ProxyOptions } from './support/haproxy.js';
import { startRsyslog } from './support/rsyslog.js';

test.each(['tcp', 'tls'] as const)(
  'over %s, quick restarts are quick and repeat nothing',
  async (transport) => {
    const [bmc, server] = [await startTestBmc(), await startRsyslog(transport)];
    const query = new URLSearchParams(server.certificates).toString();
    const daemon = await watch(bmc, `syslog=${server.url}${query && `?${query}`}`);
    const filed = () => server.messages().flatMap(({ data }) => /raw="([^"]+)"/.exec(data)?.[1] ?? []);
    for (const serial of [1, 2, 3]) {
      log(bmc, serial);
      await daemon.forwards(serial);
      const began = performance.now();
      await daemon.stop();
      expect(performance.now() - began).toBeLessThan(1800);
      await daemon.start();
    }
    await sleep(1000);
    expect(filed().map(serialOf)).toEqual([1, 2, 3]);
  },
);

test('a frozen rsyslogd confirms nothing, though its kernel has acknowledged all', async () => {
  const server = await startRsyslog('tcp');
  server.signal('SIGSTOP');
  const { journal, output } = await openOutput({ port: server.port });
  journal.add(5);
  await output.close(2000);
  expect(journal.position).toBe(0);
});

/** Closes an output at each tenth of a second of its first 4 s, and returns the moments at which any event counted. */
async function momentsThatConfirm(settings: Parameters<typeof openOutput>[0]) {
  const moments = Array.from({ length: 40 }, (_, index) => index * 100);
  const confirmed = await Promise.all(
    moments.map(async (moment) => {
      const { journal, output } = await openOutput(settings);
      journal.add(5);
      await sleep(moment);
      await output.close(2000);
      return journal.position > 0;
    }),
  );
  return moments.filter((_, index) => confirmed[index]);
}

const WAITS_FOR_DATA = ['tcp-request inspect-delay 5s', 'tcp-request content accept if { req.len gt 0 }'];

test.each<[string, 'tcp' | 'tls', ProxyOptions]>([
  ['retries its back end', 'tcp', {}],
  ['retries briefly', 'tcp', { lines: ['timeout connect 250ms'] }],
  ['checks its back end', 'tcp', { server: 'check inter 300 rise 1 fall 1' }],
  ['waits for data first', 'tcp', { lines: ['retries 0', ...WAITS_FOR_DATA] }],
  ['ends TLS', 'tls', {}],
])(
  'no stop loses events to an HAProxy that %s, while the back end is down',
  async (_, transport, options) => {
    const server = await startRsyslog('tcp');
    await server.stop();
    const { bind, tls } = transport === 'tls' ? terminatingTls() : { bind: '', tls: undefined };
    const port = await startHaproxy(server.port, { ...options, bind });
    expect(await momentsThatConfirm({ transport, port, tls })).toEqual([]);
  },
);

test('no stop loses events to an HAProxy that queues', async () => {
  const server = await startRsyslog('tcp');
  const port = await startHaproxy(server.port, { server: 'maxconn 1', lines: ['timeout queue 2s'] });
  const occupant = connect(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void occupant.destroy());
  await once(occupant, 'connect');
  expect(await momentsThatConfirm({ port })).toEqual([]);
});

test('behind an HAProxy whose back end works, a stop confirms what was sent', async () => {
  const server = await startRsyslog('tcp');
  const { journal, output } = await openOutput({ port: await startHaproxy(server.port) });
  journal.add(5);
  await output.close(2000);
  await server.sees('event 5');
  expect(journal.position).toBe(5);
});
