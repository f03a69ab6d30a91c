import { ConfigError, quote } from '../../config/errors.js';
import { csvCell, oneLine } from '../../output/format/format.js';
import { filesOf } from '../../store/files.js';
import { delaysOf } from '../../store/health.js';
import type { HostReport, OutputReport } from '../../store/report.js';
import { noMoreWords, takeFlags } from '../frame/arguments.js';
import type { Context, CtlCommand } from '../frame/command.js';
import { chooseInstances, hostPatterns, matcher, scopeOf, showTime } from './instances.js';
import { askDaemon, type Answer } from './status-query.js';

type Instance = Answer & { readonly instance: string };

/** The keys of JSON, and the columns of CSV. Times are ISO 8601. */
interface Row {
  readonly kind: 'daemon' | 'host' | 'output';
  readonly instance: string;
  readonly name: string;
  readonly ok: boolean;
  readonly state: string;
  readonly lasterror?: string;
  readonly pid?: number;
  readonly lastpoll?: string;
  readonly lastevent?: string;
  readonly entries?: number;
  readonly percentfull?: number;
  readonly overflow?: boolean;
  readonly backlog?: number;
  readonly dropped?: number;
}

const CSV_COLUMNS: readonly (keyof Row)[] = [
  'kind',
  'instance',
  'name',
  'ok',
  'state',
  'lasterror',
  'pid',
  'lastpoll',
  'lastevent',
  'entries',
  'percentfull',
  'overflow',
  'backlog',
  'dropped',
];

const iso = (time: number | undefined): string | undefined =>
  time === undefined ? undefined : new Date(time).toISOString();

/** An instance that was stopped cleanly is no problem while another one is. */
function daemonRow({ instance, state, error, report }: Instance, anyRunning: boolean): Row {
  const ok = error === undefined && (state !== 'stopped' || anyRunning);
  return { kind: 'daemon', instance, name: instance, ok, state, lasterror: error, pid: report?.pid };
}

function hostRow(instance: string, host: HostReport): Row {
  return {
    kind: 'host',
    instance,
    name: host.host,
    ok: host.state === 'up' && !host.overflow,
    state: host.state,
    lasterror: host.lastError,
    lastpoll: iso(host.lastPoll),
    lastevent: iso(host.lastEvent),
    entries: host.entries,
    percentfull: host.percentFull,
    overflow: host.overflow,
  };
}

function outputRow(instance: string, report: OutputReport): Row {
  const { output, up, lastError, backlog, dropped } = report;
  const delays = delaysOf(report);
  const lasterror = [...delays, ...(lastError ? [lastError] : [])].join('; ') || undefined;
  const [ok, state] = [up && delays.length === 0, up ? 'up' : 'down'];
  return { kind: 'output', instance, name: output, ok, state, lasterror, backlog, dropped };
}

/** With `-H`: that host, and the daemon and the outputs that its events depend on. */
function rowsOf(instances: readonly Instance[], context: Context): Row[] {
  const wanted = matcher({ host: hostPatterns(context) });
  const anyRunning = instances.some(({ state }) => state !== 'stopped');
  const holders = instances.filter(({ report }) => report?.hosts.some(wanted));
  let shown = instances;
  if (context.hostName !== undefined) {
    // One that cannot be asked may be the one that has the host.
    const silent = instances.filter((each) => !each.report && !daemonRow(each, anyRunning).ok);
    shown = holders.length > 0 ? holders : silent;
    if (shown.length === 0) throw new ConfigError(`no running daemon watches ${quote(context.hostName)}`);
  }
  const rows = shown.flatMap((each) => [
    daemonRow(each, anyRunning),
    ...(each.report?.outputs ?? []).map((output) => outputRow(each.instance, output)),
    ...(each.report?.hosts ?? []).filter(wanted).map((host) => hostRow(each.instance, host)),
  ]);
  return rows.sort((a, b) => Number(a.ok) - Number(b.ok));
}

function fullness({ percentfull, entries, overflow }: Row): string | undefined {
  if (overflow) return 'overflow';
  if (percentfull !== undefined) return `${percentfull}%`;
  return entries === undefined ? undefined : `${entries} records`;
}

type Columns = Readonly<Record<string, (row: Row) => string | number | undefined>>;

function table(rows: readonly Row[], columns: Columns): string[] {
  const cells = [
    ['', ...Object.keys(columns)],
    ...rows.map((row) => [
      row.ok ? '' : '!',
      ...Object.values(columns).map((cell) => oneLine(String(cell(row) ?? '-'))),
    ]),
  ];
  const widths = cells[0]!.map((_, at) => cells.reduce((most, line) => Math.max(most, line[at]!.length), 1));
  return cells.map((line) =>
    line
      .map((cell, at) => cell.padEnd(widths[at]!))
      .join('  ')
      .trimEnd(),
  );
}

/** A table for each kind. As the rows are sorted, the tables that hold a problem come first. */
function printTables(context: Context, rows: readonly Row[]): void {
  const time = (text: string | undefined): string | undefined =>
    text && showTime(Date.parse(text), context.utc);
  const own: Record<Row['kind'], Columns> = {
    daemon: { PID: (row) => row.pid },
    output: { BACKLOG: (row) => row.backlog, DROPPED: (row) => row.dropped },
    host: {
      'LAST POLL': (row) => time(row.lastpoll),
      SEL: fullness,
      'LAST EVENT': (row) => time(row.lastevent),
    },
  };
  const several =
    new Set(rows.filter(({ kind }) => kind !== 'daemon').map(({ instance }) => instance)).size > 1;
  for (const [index, kind] of [...new Set(rows.map((row) => row.kind))].entries()) {
    const columns: Columns = {
      [kind.toUpperCase()]: (row) => row.name,
      ...(several && kind !== 'daemon' && { DAEMON: (row: Row) => row.instance }),
      STATE: (row) => row.state,
      ...own[kind],
      'LAST ERROR': (row) => row.lasterror,
    };
    if (index > 0) context.print('');
    const ofKind = rows.filter((row) => row.kind === kind);
    for (const line of table(ofKind, columns)) context.print(line);
  }
}

function print(context: Context, rows: readonly Row[]): void {
  if (!context.json && !context.csv) return printTables(context, rows);
  for (const row of rows) {
    if (context.json) context.printJson(row);
    else context.print(CSV_COLUMNS.map((column) => csvCell(row[column])).join());
  }
}

async function run(context: Context): Promise<number> {
  const { flags, rest } = takeFlags(context.words, { alive: 'switch' });
  noMoreWords(rest);
  const scope = await scopeOf(context);
  const instances = await Promise.all(
    chooseInstances(scope).map(async (instance) => ({
      instance,
      ...(await askDaemon(filesOf(scope.statedir, instance).socket, context.signal)),
    })),
  );
  const rows = rowsOf(instances, context);
  const shown = flags.alive ? rows.filter(({ kind }) => kind === 'daemon') : rows;
  print(context, shown);
  if (instances.every(({ state }) => state === 'stopped'))
    context.warn(`no daemon is running on the state folder ${scope.statedir}`);
  const well = flags.alive ? shown.some(({ state }) => state === 'running') : shown.every(({ ok }) => ok);
  return well ? 0 : 1;
}

export const command: CtlCommand = {
  usage: [
    ['status', 'Show daemons, outputs and hosts, problems first and marked "!". Exit with 1 if there is one'],
    ['status --alive', 'Exit with 0 if a daemon answers and is polling, whatever its BMCs and outputs do'],
  ],
  run,
};
