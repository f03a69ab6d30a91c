import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import type { OutputSettings } from '../../src/config/settings.js';
import { numbersIn, openOutput, upTo } from '../output/support.js';
import { sleep, until } from '../support/wait.js';
import { makeCertificates, startRsyslog, type SyslogTransport } from './support/rsyslog.js';

type Server = Awaited<ReturnType<typeof startRsyslog>>;

const pem = (paths: Record<string, string>) =>
  Object.fromEntries(Object.entries(paths).map(([name, path]) => [name, readFileSync(path, 'utf8')]));

const received = (server: Server) => server.messages().flatMap(({ msg }) => numbersIn(msg));

function connect(transport: SyslogTransport, server: Server, settings: Partial<OutputSettings> = {}) {
  const tls = server.certificates && pem(server.certificates);
  return openOutput({ transport, path: server.path, port: server.port, tls, ...settings });
}

describe.each(['unix', 'udp', 'tcp', 'tls', 'relp', 'relps'] as const)('%s to rsyslogd', (transport) => {
  test('a stop and a restart lose and repeat nothing, and are one outage', async () => {
    const server = await startRsyslog(transport);
    const { journal, changes, output } = await connect(transport, server);
    journal.add(3);
    expect(await server.sees('event 3')).toMatchObject({
      facility: 'local4',
      severity: 'warning',
      tag: 'ipmievd',
    });
    await journal.delivered();

    await server.stop();
    journal.add(300);
    await until(() => output.errors >= 2);
    expect(journal.position).toBe(3);
    await server.start();
    await journal.delivered();
    await server.sees('event 303');
    expect(received(server)).toEqual(upTo(303));
    expect(changes).toEqual([expect.stringMatching(/^down: /), 'up']);
  });

  test('an oversized event arrives as valid JSON, and so does the next', async () => {
    const server = await startRsyslog(transport);
    const { journal } = await connect(transport, server, { format: 'json' });
    journal.add(1, { msg: '"é'.repeat(100_000) });
    journal.add(1);
    await server.sees('event 2');
    expect(server.messages().map(({ msg }) => JSON.parse(msg).id)).toEqual(['id-1', 'id-2']);
  });
});

// The other transports cannot promise these two.
test.each(['unix', 'relp', 'relps'] as const)(
  '%s loses nothing to restarts in the middle of a stream',
  async (transport) => {
    const server = await startRsyslog(transport);
    const { journal } = await connect(transport, server);
    const stream = setInterval(() => journal.add(1), 5);
    try {
      for (let round = 0; round < 2; round++) {
        const before = journal.events.length;
        await until(() => journal.position > before + 20);
        await server.stop();
        await server.start();
      }
    } finally {
      clearInterval(stream);
    }
    await journal.delivered();
    await server.sees(`event ${journal.position}`);
    expect([...new Set(received(server))]).toEqual(upTo(journal.position));
  },
);

test.each(['unix', 'relp', 'relps'] as const)(
  '%s keeps what a frozen server had not read when killed',
  async (transport) => {
    const server = await startRsyslog(transport);
    const { journal } = await connect(transport, server);
    journal.add(1);
    await server.sees('event 1');
    await journal.delivered();
    server.signal('SIGSTOP');
    await sleep(100);
    journal.add(50);
    await sleep(400);
    expect(journal.position).toBe(1);
    await server.stop('SIGKILL');
    await server.start();
    await server.sees('event 51');
    expect(received(server)).toEqual(upTo(51));
  },
);

test('rsyslogd parses the RFC 5424 header and structured data', async () => {
  const server = await startRsyslog('tcp');
  const { journal } = await connect('tcp', server, { facility: 3 });
  journal.add(1, { host: '192.0.2.7', fields: { sensor: 'a"b]c\\' }, labels: { 'rack row': 'b12' } });
  expect(await server.sees('event 1')).toEqual({
    facility: 'daemon',
    severity: 'warning',
    hostname: '192.0.2.7',
    tag: 'ipmievd',
    msgid: 'sel',
    time: '2026-03-04T05:06:07.089Z',
    data: '[event@32473 id="id-1" kind="sel" host="192.0.2.7" sensor="a\\"b\\]c\\\\"][labels@32473 rack_row="b12"]',
    msg: 'bmc1: event 1',
  });
});

test.each([
  ['192.0.2.7', '192.0.2.7'],
  ['2001:db8::7', '2001-db8--7'],
])('rsyslogd parses RFC 3164 from %s', async (host, hostname) => {
  const server = await startRsyslog('udp');
  const { journal } = await connect('udp', server, { rfc: 3164 });
  journal.add(1, { host });
  expect(await server.sees('event 1')).toMatchObject({ hostname, tag: 'ipmievd', msg: 'bmc1: event 1' });
});

test('an oversized event fits a RELP server that would abort on it', async () => {
  const server = await startRsyslog('relp', 'maxDataSize="8096" oversizeMode="abort"');
  const { journal } = await connect('relp', server);
  journal.add(1, { msg: 'x'.repeat(20_000) });
  journal.add(1);
  await server.sees('event 2');
  expect(server.messages()[0].msg).toMatch(/^x+\.\.\.$/);
});

describe.each(['tls', 'relps'] as const)('%s', (transport) => {
  test.each([
    [
      'the server is not trusted',
      /not trusted/,
      (own: object) => ({ ...own, ca: pem(makeCertificates()).ca }),
    ],
    ['the server has another name', /altnames/, (own: object) => ({ ...own, servername: 'other.test' })],
    [
      'our certificate is foreign',
      /client certificate/,
      (own: { ca?: string }) => ({ ...pem(makeCertificates()), ca: own.ca }),
    ],
    ['we have no certificate', /client certificate/, (own: { ca?: string }) => ({ ca: own.ca })],
  ])('holds its position when %s', async (_, cause, change) => {
    const server = await startRsyslog(transport);
    const { journal, output, changes } = await connect(transport, server, {
      tls: change(pem(server.certificates!)),
    });
    journal.add(2);
    await until(() => output.errors >= 3);
    expect(changes).toEqual([expect.stringMatching(cause)]);
    expect(journal.position).toBe(0);
    expect(server.messages()).toEqual([]);
  });
});
