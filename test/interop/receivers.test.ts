// Receivers other than a plain rsyslogd: HAProxy in front of one, and syslog-ng.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { numbersIn, openOutput, upTo } from '../output/support.js';
import { until } from '../support/wait.js';
import { startHaproxy, terminatingTls, type ProxyOptions } from './support/haproxy.js';
import { startRsyslog } from './support/rsyslog.js';
import { startSyslogNg } from './support/syslog-ng.js';

test.each<[string, 'tcp' | 'tls' | 'relp', ProxyOptions]>([
  ['retries its back end', 'tcp', {}],
  ['checks its back end', 'tcp', { server: 'check inter 300 rise 1 fall 1' }],
  [
    'waits for data first',
    'tcp',
    {
      lines: ['retries 0', 'tcp-request inspect-delay 5s', 'tcp-request content accept if { req.len gt 0 }'],
    },
  ],
  ['ends TLS', 'tls', {}],
  ['passes RELP on', 'relp', {}],
])('nothing is lost behind an HAProxy that %s, while the back end is down', async (_, transport, options) => {
  const server = await startRsyslog(transport === 'relp' ? 'relp' : 'tcp');
  await server.stop();
  const { bind, tls } = transport === 'tls' ? terminatingTls() : { bind: '', tls: undefined };
  const port = await startHaproxy(server.port, { ...options, bind });
  const { journal, output, changes } = await openOutput({ transport, port, tls });
  journal.add(20);
  await until(() => output.errors >= 4 || journal.position > 0);
  expect([journal.position, output.up]).toEqual([0, false]);

  await server.start();
  await journal.delivered();
  await server.sees('event 20');
  expect(server.messages().flatMap(({ msg }) => numbersIn(msg))).toEqual(upTo(20));
  expect(changes).toEqual([expect.stringMatching(/^down: /), 'up']);
});

test('an HAProxy that closes idle connections within 10 s gets an event twice, and no more', async () => {
  const server = await startRsyslog('tcp');
  const port = await startHaproxy(server.port, { lines: ['timeout client 3s', 'timeout server 3s'] });
  const { journal, changes } = await openOutput({ port });
  journal.add(1);
  await journal.delivered();
  expect(server.messages().flatMap(({ msg }) => numbersIn(msg))).toEqual([1, 1]);
  expect(changes).toEqual([]);
});

test.each([
  ['network', '', { framing: 'newline', rfc: 3164 }],
  ['network', 'flags(syslog-protocol)', { framing: 'newline' }],
  ['syslog', '', {}],
] as const)("syslog-ng's %s(%s) files each event as one line, with %j", async (driver, options, settings) => {
  const { port, lines } = await startSyslogNg(driver, options);
  const { journal } = await openOutput({ port, ...settings });
  journal.add(1, { msg: 'one\n<9>forged\r\0two', fields: { sensor: 'a\nb' }, labels: { 'c\n': 'd\n' } });
  journal.add(1);
  await until(() => lines().length >= 2);
  expect(lines()).toEqual(['bmc1 ipmievd one <9>forged  two', 'bmc1 ipmievd bmc1: event 2']);
});

test('whatever a host is called, both servers find the program and the text in RFC 3164', async () => {
  const odd = ['db1 (old)', '(a)', '::1', 'fe80::', 'a.', '-', '机架', '2026', `${'x'.repeat(254)} y`];
  const names = [...odd, ...fc.sample(fc.string({ minLength: 1 }), 200)];
  const [rsyslog, syslogNg] = [await startRsyslog('tcp'), await startSyslogNg('network')];
  for (const { port } of [rsyslog, syslogNg]) {
    const { journal } = await openOutput({ port, rfc: 3164, framing: 'newline' });
    for (const host of names) journal.add(1, { host });
  }
  await until(() => Math.min(rsyslog.messages().length, syslogNg.lines().length) >= names.length);
  const parsed = rsyslog.messages().map(({ hostname, tag, msg }) => `${hostname} ${tag} ${msg}`);
  for (const lines of [parsed, syslogNg.lines()]) {
    expect(lines.map((line) => line.replace(/^\S+/, ''))).toEqual(
      upTo(names.length).map((n) => ` ipmievd bmc1: event ${n}`),
    );
    expect(lines[0]).toMatch(/^db1__old /);
  }
});
