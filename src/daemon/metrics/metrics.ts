import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Registry } from 'prom-client';
import { systemCause } from '../../config/errors.js';
import { illnessesOf, warningsOf, type Vitals } from '../../store/health.js';
import type { Report } from '../../store/report.js';
import { FAMILIES } from './families.js';

const MAX_CLIENTS = 16;
const CLIENT_TIMEOUT_MS = 30_000;
/** A large fleet is written so many hosts at a time, with polls in between. */
const HOSTS_AT_ONCE = 500;

export interface Reporter {
  report(): Report;
  vitals(): Vitals;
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

/** Only what a restart might mend fails the check, since a probe that fails restarts the daemon. */
function health(vitals: Vitals): [status: number, ...lines: string[]] {
  const illnesses = illnessesOf(vitals);
  // Anyone may ask, and a mistake in the config file is quoted in its error.
  const reloadError = vitals.reloadError && 'see the log';
  const warnings = warningsOf({ ...vitals, reloadError }).map((text) => `warning: ${text}`);
  return illnesses.length > 0 ? [503, ...illnesses, ...warnings] : [200, 'ok', ...warnings];
}

function answer(path: string, response: ServerResponse, reporter: Reporter): void {
  if (path === '/metrics') {
    response.writeHead(200, { 'content-type': Registry.PROMETHEUS_CONTENT_TYPE });
    // A scraper that hangs up is its own business.
    pipeline(Readable.from(exposition(reporter.report()), { objectMode: false }), response).catch(() => {});
    return;
  }
  const [status, ...lines] =
    path === '/healthz' ? health(reporter.vitals()) : [404, 'not found: try /metrics or /healthz'];
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' });
  response.end(`${lines.join('\n')}\n`);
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
  // A connection that cannot be accepted shows at the scraper's end.
  server.on('error', () => {});
  return () => server.close().closeAllConnections();
}
