import { once } from 'node:events';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { ConfigError, quote, systemCause } from '../../config/errors.js';
import { Ranges } from '../../config/hosts/ranges.js';
import { SEVERITIES, type Event } from '../../decode/event.js';
import { flatten, formatCsv, formatText } from '../../output/format/format.js';
import { readerOf } from '../../store/open.js';
import { eventAt, type Mark, type Order, type Span, type StoreReader } from '../../store/reading.js';
import { choose, noMoreWords, takeFlags } from '../frame/arguments.js';
import type { Context, CtlCommand } from '../frame/command.js';
import { parseTime } from './history-time.js';
import { chooseInstances, hostPatterns, listInstances, matcher, scopeOf, showTime } from './instances.js';

const FOLLOW_MS = 250;
/** Signals and a full pipe are looked at after so many entries. */
const ENTRIES_A_TURN = 500;
const SEVERITY_COLUMNS = Math.max(...SEVERITIES.map((name) => name.length));
const RANKS = Object.fromEntries(SEVERITIES.map((name, rank) => [name, rank]));

interface Query extends Pick<Span, 'since' | 'until'> {
  readonly fits: (event: Event) => boolean;
  readonly limit: number | undefined;
  readonly follow: boolean;
}

/** One instance's journal, and how far it has been shown. */
interface Source {
  readonly reader: StoreReader;
  shown?: Mark;
  /** What is left for this round. */
  after: number;
  upTo: number;
}

interface Found {
  readonly source: Source;
  readonly mark: Mark;
}

function queryOf(context: Context): Query {
  const { flags, rest } = takeFlags(context.words, {
    host: 'value',
    since: 'value',
    until: 'value',
    severity: 'value',
    sensor: 'value',
    limit: 'value',
    follow: 'switch',
  });
  noMoreWords(rest);
  const since = flags.since === undefined ? 0 : parseTime(flags.since, '--since', context.utc);
  const until =
    flags.until === undefined ? Number.MAX_SAFE_INTEGER : parseTime(flags.until, '--until', context.utc);
  if (flags.since !== undefined && since > until) throw new ConfigError('--since is later than --until');
  if (flags.limit !== undefined && !/^\d+$/.test(flags.limit))
    throw new ConfigError(`--limit: ${quote(flags.limit)} is not a whole number`);
  const named = matcher({ host: hostPatterns(context) });
  const asked = matcher({
    host: flags.host === undefined ? undefined : new Ranges().expand(flags.host),
    sensor: flags.sensor === undefined ? undefined : [flags.sensor],
    severity: SEVERITIES.slice(choose(flags.severity ?? 'notice', RANKS, 'severity')),
  });
  return {
    since,
    until,
    fits: (event) => named(event) && asked(event),
    limit: flags.limit === undefined ? undefined : Number(flags.limit),
    follow: flags.follow ?? false,
  };
}

/** Goes through several journals together. One that cannot be read is reported, and stops no other. */
class Search {
  readonly #context: Context;
  readonly #query: Query;
  readonly #sources = new Map<string, Source>();
  readonly #troubles = new Set<string>();

  constructor(context: Context, query: Query) {
    this.#context = context;
    this.#query = query;
  }

  get troubled(): boolean {
    return this.#troubles.size > 0;
  }

  /** Shows what has not been shown yet, or only the last `limit` of that. */
  async round(statedir: string, instances: readonly string[], limit?: number): Promise<void> {
    for (const instance of instances) {
      if (!this.#sources.has(instance))
        this.#sources.set(instance, { reader: readerOf(statedir, instance), after: 0, upTo: 0 });
    }
    for (const source of this.#sources.values()) {
      source.after = source.upTo = 0;
      await this.#attempt(source, async () => {
        const newest = await source.reader.newest();
        source.after = await source.reader.positionOf(source.shown);
        source.upTo = newest?.seq ?? 0;
        if (source.after < source.upTo) source.shown = newest;
      });
    }
    if (limit !== undefined) await this.#keepLast(limit);
    await this.#walk('oldest first', ({ mark }, event) => {
      if (this.#context.json) this.#context.printJson(flatten(event));
      else this.#context.print(this.#context.csv ? formatCsv(event) : this.#line(mark, event));
      return true;
    });
  }

  async close(): Promise<void> {
    for (const { reader } of this.#sources.values()) await reader.close();
  }

  #line({ received }: Mark, event: Event): string {
    const severity = event.severity.padEnd(SEVERITY_COLUMNS);
    return `${showTime(received, this.#context.utc)}  ${severity}  ${formatText(event)}`;
  }

  /** Counts back from the end to where to begin, so that no event has to be kept in memory. */
  async #keepLast(limit: number): Promise<void> {
    const starts = new Map<Source, number>();
    let left = limit;
    if (left > 0) {
      await this.#walk('newest first', ({ source, mark }) => {
        starts.set(source, mark.seq - 1);
        return --left > 0;
      });
    }
    for (const source of this.#sources.values()) source.after = starts.get(source) ?? source.upTo;
  }

  /** Visits the events that fit, merged by time, for as long as `visit` returns true. */
  async #walk(order: Order, visit: (found: Found, event: Event) => boolean): Promise<void> {
    const { since, until, fits } = this.#query;
    const sources = [...this.#sources.values()];
    const lanes = await Promise.all(
      (order === 'oldest first' ? sources : sources.reverse()).map(async (source) => {
        const entries = source.reader.entries({ ...source, since, until }, order);
        const next = async (): Promise<Mark | undefined> =>
          (await this.#attempt(source, () => entries.next()))?.value;
        return { source, next, mark: await next() };
      }),
    );
    const rank = ({ mark }: { mark: Mark | undefined }): number =>
      mark ? (order === 'oldest first' ? mark.received : -mark.received) : Infinity;
    for (let count = 1; lanes.length > 0; count++) {
      const lane = lanes.reduce((best, each) => (rank(each) < rank(best) ? each : best));
      const { source, mark } = lane;
      if (!mark) return;
      const event = await this.#attempt(source, () => eventAt(mark));
      if (event && fits(event) && !visit({ source, mark }, event)) return;
      lane.mark = await lane.next();
      if (count % ENTRIES_A_TURN === 0) await this.#pause();
    }
  }

  async #pause(): Promise<void> {
    const { signal } = this.#context;
    await nextTurn(undefined, { signal });
    if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain', { signal });
  }

  async #attempt<T>({ reader }: Source, work: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      const line = `cannot read ${reader.name}: ${systemCause(error)}`;
      if (!this.#troubles.has(line)) this.#context.warn(line);
      this.#troubles.add(line);
      return undefined;
    }
  }
}

async function run(context: Context): Promise<number> {
  const query = queryOf(context);
  const scope = await scopeOf(context);
  const search = new Search(context, query);
  try {
    let began = Date.now();
    await search.round(scope.statedir, chooseInstances(scope), query.limit);
    while (query.follow && began <= query.until) {
      await sleep(FOLLOW_MS, undefined, { signal: context.signal });
      began = Date.now();
      await search.round(scope.statedir, listInstances(scope));
    }
  } finally {
    await search.close();
  }
  return search.troubled ? 1 : 0;
}

export const command: CtlCommand = {
  usage: [
    ['history', "List the events in the daemon's journal, oldest first. The daemon need not be running"],
    ['--host GLOB', 'Only hosts with such a name; *, ? and ranges work. -H NAME narrows too'],
    ['--since TIME', 'From a time (2026-03-04, 2026-03-04T05:06Z) or an age (90s, 15m, 2h, 3d, 1w)'],
    ['--until TIME', 'Up to a time or an age'],
    ['--severity LEVEL', `This level and worse: ${SEVERITIES.join(', ')}`],
    ['--sensor GLOB', 'Only sensors and register watches with such a name'],
    ['--limit N', 'Only the latest N that fit'],
    ['--follow', 'Go on to show new events as they come'],
  ],
  run,
};
