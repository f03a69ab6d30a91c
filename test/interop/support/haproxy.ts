import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { start } from '../../support/process.js';
import { freeTcpPort, scratchDir } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { isListening, makeCertificates } from './rsyslog.js';

export interface ProxyOptions {
  /** Words for the `bind` and `server` lines, and further lines. */
  bind?: string;
  server?: string;
  lines?: string[];
}

export function terminatingTls() {
  const { ca, cert, key } = makeCertificates();
  writeFileSync(`${cert}.both`, readFileSync(cert, 'utf8') + readFileSync(key, 'utf8'));
  return { bind: `ssl crt ${cert}.both`, tls: { ca: readFileSync(ca, 'utf8') } };
}

/** Starts a real HAProxy in front of a port on loopback, and returns its own. It ends with the running test. */
export async function startHaproxy(
  backEnd: number,
  { bind = '', server = '', lines = [] }: ProxyOptions = {},
) {
  const config = join(scratchDir(), 'haproxy.cfg');
  const port = await freeTcpPort();
  const text = [
    'global',
    'maxconn 100',
    'listen syslog',
    'mode tcp',
    'timeout connect 5s',
    'timeout client 1h',
    'timeout server 1h',
    `bind 127.0.0.1:${port} ${bind}`,
    `server one 127.0.0.1:${backEnd} ${server}`,
    ...lines,
  ];
  writeFileSync(config, `${text.join('\n')}\n`);
  const running = start('/usr/sbin/haproxy', ['-db', '-f', config]);
  await until(
    () => isListening('tcp', '', port),
    () => `HAProxy to listen: ${running.stderr}`,
  );
  return port;
}
