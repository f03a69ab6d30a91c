import { isDeepStrictEqual } from 'node:util';
import type { HostSettings } from '../../config/settings.js';
import type { Finding } from '../../decode/event.js';
import { IpmiError, isRefusal } from '../../ipmi/errors.js';
import { getSelTime, type SelInfo } from '../../ipmi/sel-commands.js';
import type { HostChanges } from '../../store/host-state.js';
import type { Client } from '../../transport/types.js';
import { askOptional } from '../../transport/ask.js';
import { BmcClock } from './bmc-clock.js';
import { identify, type Identity } from './identity.js';
import { clearWhenStored, isDue, limitText, limitWarning } from './clear.js';
import { findingOf, findingsOf, withRecovered, type Circumstances, type Decoding } from './findings.js';
import { SelReader } from './reader.js';
import { firstStartOf } from './news/first-answer.js';
import { Follower } from './follower.js';
import {
  confirmedInfo,
  type Expectation,
  type News,
  type Reading,
  type SelPort,
} from './port.js';
import {
  afterLoss,
  beginning,
  summaryOf,
  type Position,
  type Records,
  type Summary,
} from './position/position.js';
import { idOf, isDate } from './position/record.js';
import { decodeRecords, encodeRecords, fromVersion1, isVersion1 } from './position/stored-position.js';
import { SensorCache } from './sensors/sensor-cache.js';
import type { Sink } from '../source.js';
import { fullnessStatuses, idStatuses, status } from '../status.js';
import { enterTurnstile } from '../first-readings.js';
import { Twins, type Single } from './pairing.js';

const SKEW_WARNING_SECONDS = 300;
const STALE_MS = 1000;
const AUDIT_MS = 3_600_000;
const CLEAR_RETRY_MS = 600_000;
/** What a BMC gave before it fell silent waits so long for the rest of the walk. */
const GIVE_UP_MS = 30_000;
const MAX_WAITING_PUSHES = 10_000;

export type { Decoding };

/** Ends a poll that has begun with one BMC or database and gone on with another. */
class StartOver extends Error {}

interface Commit {
  readonly findings: readonly Finding[];
  readonly position?: { readonly bookmark: Summary; readonly ledger: Buffer };
  readonly notes?: HostChanges['notes'];
}

function stored(position: Position): Commit['position'] {
  return { bookmark: summaryOf(position), ledger: encodeRecords(position) };
}

/** One controller's SEL: polls it, decodes what is new, and commits that with the position. */
export class SelWatch implements SelPort {
  /** From the last poll that succeeded. */
  lastInfo: SelInfo | undefined;
  readonly clock: BmcClock;
  readonly #host: HostSettings;
  readonly #client: Client;
  readonly #sink: Sink;
  readonly #decoding: Decoding;
  readonly #reader: SelReader;
  readonly #cache: SensorCache;
  readonly #twins: Twins | undefined;
  #generation = -1;
  readonly #follower = new Follower(this);
  readonly #toldAt = Date.now();
  #summary: Summary | undefined;
  #identity: Identity | undefined;
  /** The login at which the controller was last identified. */
  #identifiedAt = -1;
  /** Get SEL Info, as asked at the top of this poll. */
  #opening: SelInfo | undefined;
  /** Commits that the disk refused. Nothing more is read until they are stored. */
  #unsaved: Commit[] = [];
  /** The pushed event that is being stored. Each waits for the one before, which may be waiting for sensors. */
  #pushing: Promise<void> | undefined;
  #lastPollAt = -Infinity;
  #failingSince: number | undefined;
  #lastId: number | undefined;
  #relist = false;
  #auditAt = performance.now() + AUDIT_MS * (0.5 + Math.random());
  #clearAt = 0;

  constructor(host: HostSettings, client: Client, sink: Sink, decoding: Decoding) {
    this.#host = host;
    this.#client = client;
    this.#sink = sink;
    this.#decoding = decoding;
    this.#reader = new SelReader(client);
    this.#cache = new SensorCache(client, sink, decoding.sensors);
    this.clock = new BmcClock(host.timezone, () => askOptional(client, getSelTime));
    if (host.mode === 'open') this.#twins = new Twins(sink.state.note('singles') as Single[] | undefined);
    // What is logged from now on is new, however long the BMC takes to answer, and across restarts too.
    if (host.from === 'end' && !sink.state.bookmark() && sink.state.note('watchedSince') === undefined)
      sink.tryCommit([], { notes: { watchedSince: this.#toldAt } });
  }

  /**
   * `fixed` is called once the sensors are read and whatever is logged from then on will be forwarded.
   * False means that a first reading has to wait its turn.
   */
  async poll(fixed?: () => void): Promise<boolean> {
    const began = performance.now();
    let leave: (() => void) | undefined;
    try {
      this.#save();
      if (this.#generation !== this.#sink.state.generation) this.#load();
      this.#opening = await this.#reader.info();
      const newSession = this.#isNewSession;
      if (newSession) await this.#identify(this.#opening);
      else if (performance.now() > this.#auditAt) await this.#audit();
      const summary = this.#summary ?? (await this.#begin());
      const isFirstReading = !this.lastInfo && (summary.state !== 'settled' || this.#cache.wantsRetry);
      if (isFirstReading && !(leave = enterTurnstile())) return false;
      // Records from before the first start are passed over first: a clear could take their count's meaning.
      if (summary.firstStart) await this.#catchUp();
      if (newSession || fixed) await this.#cache.refresh([]);
      else if (this.#cache.wantsRetry) void this.#cache.refresh([]);
      fixed?.();
      if (performance.now() - began > STALE_MS) this.#opening = undefined;
      const info = await this.#catchUp();
      this.#lastPollAt = performance.now();
      this.#failingSince = undefined;
      if (this.#twins?.expire(began)) this.#save({ findings: [], notes: this.#twinNotes });
      this.#noteFullness(info);
      if (isDue(info, this.#host)) await this.#clear();
      return true;
    } catch (error) {
      if (error instanceof StartOver) return this.poll(fixed);
      // A card behind a hub can be swapped while the session lasts.
      if (!isRefusal(error)) this.#identifiedAt = -1;
      if (error instanceof IpmiError && performance.now() - (this.#failingSince ??= began) > GIVE_UP_MS)
        await this.#giveUp();
      throw error;
    } finally {
      leave?.();
    }
  }

  /** Forwards an event that the BMC has pushed. If the disk is full, it is kept for the next poll. */
  pushed(record: Buffer): Promise<void> {
    const store = async (): Promise<void> => {
      if (this.#unsaved.length >= MAX_WAITING_PUSHES) return;
      await this.#cache.refresh([record]);
      const isSecond = this.#twins?.isSecond('pushed', record.toString('hex'));
      const findings = isSecond ? [] : [findingOf(record, false, this.#circumstances)];
      this.#save({ findings, notes: this.#twinNotes });
    };
    return (this.#pushing = this.#pushing?.then(store, store) ?? store());
  }

  /** Says that the events which the driver kept from before we listened have all come. */
  forgetOldTwins(): void {
    this.#twins?.expireOld();
  }

  async info(): Promise<SelInfo> {
    const info = this.#opening ?? (await this.#reader.info());
    this.#opening = undefined;
    if (this.#isNewSession) await this.#expectSameBmc();
    return info;
  }

  async entry(id: number, expectation: Expectation): Promise<Reading> {
    this.#sink.progress();
    const reading = await this.#reader.entry(id, expectation);
    if (this.#isNewSession) await this.#expectSameBmc();
    return reading;
  }

  time(): Promise<number | undefined> {
    return this.clock.read();
  }

  now(): number {
    return Date.now();
  }

  records(): Records {
    // With the old database's summary and no records, every record would pass for new.
    if (this.#generation !== this.#sink.state.generation) throw new StartOver();
    return decodeRecords(this.#sink.state.ledger() ?? Buffer.alloc(0));
  }

  async commit(position: Position, news: readonly News[]): Promise<void> {
    const lostSince = news.some(({ kind }) => kind === 'old') && this.#sink.state.note('lostSince');
    const due = withRecovered(news, lostSince, this.clock);
    const records = due.flatMap((item) => (item.kind === 'record' ? [Buffer.from(item.record, 'hex')] : []));
    if (news.some(({ kind }) => kind === 'sensors-renumbered')) this.#cache.discard();
    if (records.length > 0) await this.#cache.refresh(records);
    const findings = findingsOf(due, this.#twins, this.#circumstances);
    this.#save({
      findings,
      position: stored(position),
      notes: news.length > 0 ? this.#twinNotes : undefined,
    });
  }

  get #twinNotes(): Commit['notes'] {
    return this.#twins && { singles: this.#twins.singles };
  }

  get #circumstances(): Circumstances {
    return {
      host: this.#host,
      decoding: this.#decoding,
      sensors: this.#cache.sensors,
      identity: this.#identity,
      clock: this.clock,
      lastPollAt: this.#lastPollAt,
    };
  }

  #load(): void {
    const summary = this.#sink.state.bookmark() as Summary | undefined;
    this.#summary = undefined;
    this.#identity = this.#sink.state.note('identity') as Identity | undefined;
    this.#generation = this.#sink.state.generation;
    if (!summary || !isVersion1(summary)) this.#summary = summary;
    else this.#save({ findings: [], position: stored(fromVersion1(summary, this.records(), this.now())) });
  }

  /** Fixes the starting position of a BMC that answers for the first time. */
  async #begin(): Promise<Summary> {
    const info = await confirmedInfo(this, await this.info());
    const { state } = this.#sink;
    // Where a position was lost, `withRecovered` decides how far back to go.
    const since =
      state.note('lostSince') === undefined ? (state.note('watchedSince') as number | undefined) : undefined;
    const firstStart =
      this.#host.from === 'end'
        ? await firstStartOf(info, Math.min(since ?? this.#toldAt, Date.now()), this.clock)
        : undefined;
    this.#save({ findings: [], position: stored(beginning(info, this.now(), firstStart)) });
    if (
      firstStart?.late &&
      this.#failingSince !== undefined &&
      !(firstStart.stamp !== undefined && (this.clock.isKnown || isDate(info.addTime)))
    )
      this.#sink.say(
        'warning',
        `BMC has no usable clock, so its ${info.entries} records are passed over, although some may have been logged while it did not answer`,
      );
    return this.#summary!;
  }

  async #giveUp(): Promise<void> {
    if (this.#summary && this.#generation === this.#sink.state.generation)
      await this.#follower.giveUp(this.#summary);
  }

  async #catchUp(): Promise<SelInfo> {
    const relist = this.#relist;
    this.#relist = false;
    return this.#follower.poll(this.#summary!, relist);
  }

  #save(commit?: Commit): void {
    if (commit) this.#unsaved.push(commit);
    for (let next; (next = this.#unsaved[0]); this.#unsaved.shift()) {
      const { findings, position, notes } = next;
      this.#sink.commit(findings, { position, notes });
      this.#summary = position?.bookmark ?? this.#summary;
    }
  }

  get #isNewSession(): boolean {
    return this.#identifiedAt !== this.#client.logins;
  }

  async #expectSameBmc(): Promise<void> {
    const login = this.#client.logins;
    if ((await identify(this.#client, this.#identity)).replaced) throw new StartOver();
    await this.#readClock();
    this.#identifiedAt = login;
  }

  async #identify(info: SelInfo): Promise<void> {
    const login = this.#client.logins;
    const { identity, replaced } = await identify(this.#client, this.#identity);
    const changed = !isDeepStrictEqual(identity, this.#identity);
    if (replaced) await this.#giveUp();
    if (replaced) this.#cache.discard();
    this.#identity = identity;
    if (replaced && this.#summary) {
      const text =
        'BMC was replaced: forwarding all of its SEL. Records that the old one logged last may have been lost unread';
      const position = stored(afterLoss({ ...this.#summary, ...this.records() }, info, this.now()));
      this.#save({ findings: [status('replaced', 'warning', text)], position, notes: { identity } });
    } else if (changed) this.#save({ findings: [], notes: { identity } });
    await this.#readClock();
    this.#identifiedAt = login;
  }

  async #readClock(): Promise<void> {
    const isOff = (): boolean => Math.abs(this.clock.skew ?? 0) > SKEW_WARNING_SECONDS;
    const wasOff = isOff();
    await this.clock.read();
    if (wasOff || !isOff()) return;
    const skew = this.clock.skew ?? 0;
    const how = `${Math.abs(skew)} s ${skew > 0 ? 'ahead' : 'behind'}`;
    this.#sink.say('warning', `SEL clock is ${how} (clock skew): set it, or give the host its timezone`);
  }

  /** Where the add time does not follow the newest record, only a whole walk can see every kind of change. */
  async #audit(): Promise<void> {
    this.#auditAt = performance.now() + AUDIT_MS;
    await this.#readClock();
    const summary = this.#summary;
    this.#relist =
      summary?.newest !== undefined &&
      (!summary.addTimeWorks || !isDate(summary.info.addTime) || summary.unlisted > 0);
  }

  #noteFullness(info: SelInfo): void {
    const newest = this.#summary?.newest?.record;
    const id = newest ? idOf(newest) : undefined;
    const findings = [...fullnessStatuses(this.lastInfo, info), ...idStatuses(info, this.#lastId, id)];
    const warning = this.lastInfo ? undefined : limitWarning(info, this.#host);
    if (warning) findings.push(status('clear-failed', 'warning', warning));
    [this.lastInfo, this.#lastId] = [info, id];
    if (findings.length > 0) this.#save({ findings });
  }

  async #clear(): Promise<void> {
    if (performance.now() < this.#clearAt) return;
    try {
      const cleared = await clearWhenStored({
        client: this.#client,
        port: this,
        summary: () => this.#summary!,
        catchUp: () => this.#catchUp(),
        durable: () => this.#sink.durable(),
      });
      if (!cleared) return;
      const { position, count } = cleared;
      const text = `SEL emptied on request (${limitText(this.#host)}), with all its ${count} records accounted for`;
      this.#save({ findings: [status('sel-cleared', 'notice', text, count)], position: stored(position) });
      this.#clearAt = 0;
      this.#noteFullness(await this.#catchUp());
    } catch (error) {
      if (!isRefusal(error)) throw error;
      const finding = status('clear-failed', 'warning', `SEL cannot be cleared safely: ${error.message}`);
      const first = this.#clearAt === 0;
      // Once a poll later, in case the BMC was only busy; from then on, seldom.
      this.#clearAt = performance.now() + (first ? 0 : CLEAR_RETRY_MS);
      if (first) this.#save({ findings: [finding] });
    }
  }
}
