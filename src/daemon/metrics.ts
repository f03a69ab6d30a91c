import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Registry } from 'prom-client';
import { systemCause } from '../config/errors.js';
import type { Report } from '../store/report.js';
import { FAMILIES } from './metric-families.js';

const MAX_CLIENTS = 16;
const CLIENT_TIMEOUT_MS = 30_000;
/** A large fleet is written so many hosts at a time, with polls in between. */
const HOSTS_AT_ONCE = 500;

export interface Reporter {
  report(): Report;
  /** What is wrong with the daemon itself, if anything. */
  illness(): string | undefined;
}

/** The registry formats whatever answers `get`, so no sample has to be kept between scrapes. */
const formatter = new Registry() as unknown as { getMetricsAsString(metric: object): Promise<string> };

async function* exposition(report: Report): AsyncGenerator<string> {
  for (const family of FAMILIES) {
    const { name, help } = family;
    const type = name.endsWith('_total') ? 'counter' : 'gauge';
    const perHost = family.samples({ ...report, hosts: [] }).length === 0;
    for (let at = 0; at === 0 || (perHost && at < report.hosts.length); at += HOSTS_AT_ONCE) {
      const values = family.samples({ ...report, hosts: report.hosts.slice(at, at + HOSTS_AT_ONCE) });
      const text = `${await formatter.getMetricsAsString({ get: () => ({ name, help, type, values }) })}\n`;
      yield at === 0 ? text : text.replace(/^(#.*\n)+/, '');
      await nextTurn();
    }
  }
}

function answer(path: string, response: ServerResponse, reporter: Reporter): void {
  if (path === '/metrics') {
    response.writeHead(200, { 'content-type': Registry.PROMETHEUS_CONTENT_TYPE });
    // A scraper that hangs up is its own business.
    pipeline(Readable.from(exposition(reporter.report()), { objectMode: false }), response).catch(() => {});
    return;
  }
  const illness = path === '/healthz' ? reporter.illness() : 'not found: try /metrics or /healthz';
  response.writeHead(path !== '/healthz' ? 404 : illness ? 503 : 200, {
    'content-type': 'text/plain; charset=utf-8',
  });
  response.end(`${illness ?? 'ok'}\n`);
}

/** Serves /metrics and /healthz. Returns a function that stops it. */
export async function serveMetrics(
  { host, port }: { host: string; port: number },
  reporter: Reporter,
): Promise<() => void> {
  const server = createServer(({ url = '' }, response) =>
    answer(url.split('?')[0] ?? '', response, reporter),
  );
  server.maxConnections = MAX_CLIENTS;
  server.timeout = CLIENT_TIMEOUT_MS;
  try {
    await once(server.listen(port, host || undefined), 'listening');
  } catch (error) {
    throw new Error(
      `cannot serve metrics on ${host}:${port}: ${systemCause(error)}; choose another address with metrics=`,
    );
  }
  server.on('error', () => {});
  return () => server.close().closeAllConnections();
}
