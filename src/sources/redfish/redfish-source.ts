import type { Finding } from '../../decode/event.js';
import type { DecodeContext } from '../../decode/context.js';
import { decodeEntry } from '../../decode/redfish/decode-entry.js';
import { isDate, repeatStampOf, stampOf } from '../../decode/redfish/entry.js';
import { Sensors } from '../../decode/sensors.js';
import type { Client, Reply } from '../../redfish/client.js';
import { hasCode, isLocal, RedfishError } from '../../redfish/errors.js';
import type { Log } from '../../redfish/logs.js';
import type { Tracer } from '../../transport/types.js';
import { beginFirstReading, endFirstReading } from '../first-readings.js';
import { Trouble, type Source, type SourceContext, type SourceReport } from '../source.js';
import { observed } from '../status.js';
import { openConnection, type Connection } from './connection.js';
import { Follower, type LogPort } from './follower.js';
import type { Advance } from './news/advances.js';
import { clockIn, FirstStart, skewOf } from './news/first-start.js';
import type { News } from './news/reconcile.js';
import { fromNote, noteNameOf, toNote, type Position } from './position.js';
import { Roster } from './roster.js';
import {
  failingStatus,
  fullnessStatuses,
  gapStatus,
  nameOf,
  percentFull,
  unreadableStatus,
} from './statuses.js';

/** An event is late when it is this much older than the time between polls. */
const LATE_SECONDS = 60;
/** Entries from before the first start that are older than this are history, repaired or not. */
const OLDEST_FAULT_SECONDS = 30 * 86_400;
const LATE_START_MS = 10_000;
/** A first reading is weighed as so many SEL records, before its size is known. */
const FIRST_READING_RECORDS = 1000;
/** A log that hangs is left alone so many times as long as it has held up the others. */
const REST_FACTOR = 4;
const FAILURES_TO_REPORT = 3;
const NO_SENSORS = new Sensors(Buffer.alloc(0));

/** What `-S`, `-O` and `-Z` give. */
type Decoding = Partial<Pick<DecodeContext, 'sensors' | 'oemMap'>> & Pick<DecodeContext, 'utc'>;

interface Watched {
  readonly follower: Follower;
  /** Why its last poll failed. */
  error?: RedfishError;
  failures: number;
  notBefore?: number;
  /** What has been said of it. */
  percent?: number;
  withheld: number;
}

const isSilence = (error: unknown): error is RedfishError => hasCode(error, 'TIMEOUT', 'HUNG_UP');

/** One BMC's Redfish logs: polls each, decodes what is new, and commits that with the log's position. */
export class RedfishSource implements Source, LogPort {
  readonly longestWaitMs: number;
  readonly client: Client;
  readonly #context: SourceContext;
  readonly #connection: Connection;
  readonly #decoding: Decoding;
  readonly #roster: Roster;
  #watched: Watched[] = [];
  #generation: number;
  /** Seconds that the web server's clock is ahead of ours. */
  #skew: number | undefined;
  #hasBegun = false;
  #wasLost = false;
  /** Whether a log was first read long after its watch began. */
  #isLate = false;
  #lastPollAt = -Infinity;
  #owedPoll: NodeJS.Timeout | undefined;

  static async create(context: SourceContext, decoding: Decoding, tracer?: Tracer): Promise<RedfishSource> {
    const source = new RedfishSource(context, decoding, tracer);
    if (context.host.from === 'end') await source.#roster.begin();
    return source;
  }

  private constructor(context: SourceContext, decoding: Decoding, tracer?: Tracer) {
    const connection = openConnection(context, tracer, () => this.expect());
    [this.#context, this.#decoding, this.#connection] = [context, decoding, connection];
    this.longestWaitMs = connection.longestWaitMs;
    this.#roster = new Roster(context);
    this.#generation = context.sink.generation;
    const get = async (path: string, options: { etag?: string } = {}): Promise<Reply | undefined> => {
      const reply = await connection.client.get(path, options);
      if (reply?.date !== undefined) this.#skew = reply.date / 1000 - Math.floor(Date.now() / 1000);
      return reply;
    };
    this.client = { get } as Client;
  }

  async poll(): Promise<boolean> {
    // What has been read does not wait for the BMC.
    for (const { follower } of this.#watched) await follower.save();
    const { scheduler } = this.#context;
    if (!this.#hasBegun && !beginFirstReading(scheduler, FIRST_READING_RECORDS)) return false;
    try {
      return await this.#connection.poll(() => this.#poll());
    } catch (error) {
      this.#wasLost ||= error instanceof Trouble && error.condition === 'unreachable';
      throw error;
    } finally {
      endFirstReading(scheduler);
    }
  }

  expect(): void {
    for (const { follower } of this.#watched) follower.expect();
  }

  report(): SourceReport {
    const counts = this.#watched.flatMap(({ follower }) => follower.entries ?? []);
    const percents = this.#watched.flatMap(({ percent }) => percent ?? []);
    return {
      entries: counts.length > 0 ? counts.reduce((sum, count) => sum + count) : undefined,
      percentFull: percents.length > 0 ? Math.max(...percents) : undefined,
      overflow: counts.length > 0 ? percents.includes(100) : undefined,
      skew: this.#skew,
    };
  }

  stop(): Promise<void> {
    clearTimeout(this.#owedPoll);
    endFirstReading(this.#context.scheduler);
    return this.#connection.close();
  }

  now(): number {
    return Date.now();
  }

  elapsed(): number {
    return performance.now();
  }

  async load(log: Log): Promise<Position | undefined> {
    return fromNote(await this.#context.sink.note(noteNameOf(log)));
  }

  async firstStart(log: Log): Promise<FirstStart | undefined> {
    const { timezone } = this.#context.host;
    const since = await this.#roster.since(log);
    if (!since) return undefined;
    this.#isLate ||= !since.isRecovery && Date.now() - since.time > LATE_START_MS;
    const askedAt = Date.now();
    const service = await this.client.get(log.service).catch((error: unknown) => {
      if (!isLocal(error)) throw error;
      return undefined;
    });
    return new FirstStart(since, skewOf(clockIn(service, timezone), askedAt, Date.now()), timezone);
  }

  async commit({ news, position }: Advance): Promise<void> {
    const { log } = position;
    const findings = news.flatMap((item) => this.#findingOf(item, log) ?? []);
    await this.#context.sink.commit(findings, { notes: { [noteNameOf(log)]: toNote(position) } });
    if (findings.some(({ kind }) => kind === 'redfish')) this.#connection.satisfied();
    const last = news.at(-1);
    if (last?.kind === 'old' && !isDate(last.entry.stamp) && this.#isLate) {
      const doubt = 'although some may have been logged before it could be read';
      this.#context.sink.say(
        'warning',
        `log ${nameOf(log)} has no usable times, so its entries are passed over, ${doubt}`,
      );
    }
  }

  async #poll(): Promise<boolean> {
    const { sink, scheduler } = this.#context;
    const roster = this.#roster;
    if (this.#generation !== sink.generation) {
      this.#generation = sink.generation;
      this.#watched = roster.logs.map((log) => this.#watch(log));
      roster.doubt();
    }
    if (this.#watched.length === 0) await this.#survey();
    let isDone = await this.#pollLogs(this.#watched);
    this.#hasBegun = true;
    // A BMC that has restarted may have other logs. The known ones come first, since a survey takes long.
    if (this.#wasLost) roster.doubt();
    this.#wasLost = false;
    if (roster.isDue) isDone = (await this.#pollLogs(await this.#survey(), true)) && isDone;
    for (const watched of this.#watched) await this.#noteState(watched);
    if (isDone && this.#watched.some(({ error }) => !error)) scheduler.ready();
    if (!isDone) scheduler.wake();
    else this.#lastPollAt = performance.now();
    this.#planOwedPoll();

    const failed = this.#watched.filter(({ error }) => error);
    const reasons = failed
      .slice(0, 3)
      .map(({ follower, error }) => `${nameOf(follower.log)}: ${error!.message}`);
    if (failed.length > reasons.length) reasons.push(`and ${failed.length - reasons.length} more`);
    if (roster.failure) reasons.push(roster.failure.message);
    if (reasons.length === 0) return isDone;
    const lasting = hasCode(
      failed[0]?.error ?? roster.failure,
      'FORBIDDEN',
      'NOT_FOUND',
      'BAD_LINK',
      'TOO_LARGE',
    );
    throw new Trouble('failing', reasons.join('; '), {
      lasting,
      partial: failed.length < this.#watched.length,
    });
  }

  #planOwedPoll(): void {
    const { scheduler } = this.#context;
    const at = Math.min(...this.#watched.map(({ follower, error }) => (error ? Infinity : follower.owedAt)));
    clearTimeout(this.#owedPoll);
    if (at === Infinity) return;
    const wake = (): unknown => scheduler.mayAsk && scheduler.wake();
    this.#owedPoll = setTimeout(wake, Math.ceil(Math.max(0, at - performance.now())) + 1).unref();
  }

  /** One log's trouble does not keep the next from its turn. It rejects if the BMC itself is lost. */
  async #pollLogs(logs: readonly Watched[], hasAnswered = false): Promise<boolean> {
    let isDone = true;
    let silences = 0;

    const due = logs.filter(({ notBefore = 0 }) => performance.now() >= notBefore);
    // Those that have failed longest ago come first among the failed, so that two that hang do not hide a third.
    for (const watched of due.sort((one, other) => (one.notBefore ?? 0) - (other.notBefore ?? 0))) {
      const began = performance.now();
      try {
        isDone = (await watched.follower.poll()) && isDone;
        [watched.error, watched.notBefore, watched.failures, hasAnswered] = [undefined, undefined, 0, true];
      } catch (error) {
        if (!isLocal(error) && !isSilence(error)) throw error;
        const now = performance.now();
        [watched.error, watched.notBefore] = [error, now];
        watched.failures++;
        hasAnswered ||= isLocal(error);
        if (hasCode(error, 'NOT_FOUND')) this.#roster.doubt();
        if (!isSilence(error)) continue;
        if (hasAnswered) watched.notBefore = now + REST_FACTOR * (now - began);
        else if (++silences >= Math.min(2, due.length)) throw error;
      }
    }
    return isDone;
  }

  /** Gives the logs that are new. One that has gone keeps its position, in case it comes back. */
  async #survey(): Promise<Watched[]> {
    const roster = this.#roster;
    if (roster.isDue) await roster.survey(this.client);
    const before = new Map(this.#watched.map((watched) => [watched.follower.log.key, watched]));
    // A survey can miss a log that is there, so a log is followed for as long as it answers.
    const unlisted = this.#watched.filter(
      ({ follower }) => !roster.logs.some(({ key }) => key === follower.log.key),
    );
    const gone = unlisted.filter(({ error }) => hasCode(error, 'NOT_FOUND'));
    if (gone.length > 0)
      await this.#context.sink.commit(gone.map(({ follower }) => gapStatus(follower.log, 'gone')));
    const added: Watched[] = [];
    for (const log of roster.logs) {
      const known = before.get(log.key);
      if (known) known.follower.log = log;
      else added.push(this.#watch(log));
    }
    this.#watched = [...this.#watched.filter((watched) => !gone.includes(watched)), ...added];
    return added;
  }

  #watch(log: Log): Watched {
    return { follower: new Follower(log, this), failures: 0, withheld: 0 };
  }

  async #noteState(watched: Watched): Promise<void> {
    const { log, entries, withheld } = watched.follower;
    const percent = percentFull(log, entries);
    const findings = fullnessStatuses(log, watched.percent, percent);
    if (withheld > watched.withheld) findings.push(unreadableStatus(log, withheld));
    // The host reports only the first trouble of an outage.
    if (
      watched.failures === FAILURES_TO_REPORT &&
      this.#watched.some(({ failures }) => failures > FAILURES_TO_REPORT)
    ) {
      watched.failures++;
      findings.push(failingStatus(log, watched.error!.message));
    }
    if (findings.length === 0 || (await this.#context.sink.tryCommit(findings)))
      [watched.percent, watched.withheld] = [percent, withheld];
  }

  #findingOf(news: News, log: Log): Finding | undefined {
    if (news.kind === 'gap') return gapStatus(log, news.cause);
    if (news.kind === 'unreadable') return unreadableStatus(log, news.count);
    const { timezone, timeout } = this.#context.host;
    const [entry, repeat] = [news.entry.entry!, news.kind === 'repeat'];
    const stamp = (repeat ? repeatStampOf : stampOf)(entry, timezone);
    const age = isDate(stamp)
      ? Date.now() / 1000 + (this.#skew ?? 0) - stamp!
      : (performance.now() - this.#lastPollAt) / 1000;
    const { sensors = NO_SENSORS, oemMap, utc } = this.#decoding;
    const late = age > timeout + LATE_SECONDS;
    if (news.kind === 'old' && isDate(stamp) && age > OLDEST_FAULT_SECONDS) return undefined;
    const finding = decodeEntry(entry, { log: log.id, sensors, oemMap, utc, timezone, repeat, late });
    if (news.kind === 'old') return observed(finding, 'once');
    return news.kind === 'repaired' ? observed(finding) : finding;
  }
}
