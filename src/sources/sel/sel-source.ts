import { isDeepStrictEqual } from 'node:util';
import { IpmiError, isRefusal } from '../../ipmi/errors.js';
import { getSelTime, percentFull, type SelInfo } from '../../ipmi/sel-commands.js';
import { askOptional } from '../../transport/ask.js';
import type { Client, DeviceClient } from '../../transport/types.js';
import { beginFirstReading, endFirstReading } from '../first-readings.js';
import { asTrouble, longestWaitMs } from '../ipmi-host.js';
import type { Machine, Source, SourceContext, SourceReport, Stored } from '../source.js';
import { status } from '../status.js';
import { BmcClock } from './bmc-clock.js';
import { Clearer } from './clear.js';
import { EventBuffer } from './event-buffer.js';
import { findingOf, findingsOf, withRecovered, type Circumstances, type Decoding } from './findings.js';
import { Follower } from './follower.js';
import { identify, type Identity } from './identity.js';
import { Memory, StartOver } from './memory.js';
import { firstStartOf } from './news/first-answer.js';
import { confirmedInfo, type Expectation, type News, type Reading, type SelPort } from './port.js';
import { afterLoss, beginning, type Position, type Records, type Summary } from './position/position.js';
import { idOf, isDate } from './position/record.js';
import { SelReader } from './reader.js';
import { SensorWatch } from './readings/sensor-watch.js';
import { SensorCache } from './sensors/sensor-cache.js';
import { fullnessStatuses, idStatuses } from './statuses.js';

const STALE_MS = 1000;
const AUDIT_MS = 3_600_000;
/** What a BMC gave before it fell silent waits so long for the rest of the walk. */
const GIVE_UP_MS = 30_000;
const MAX_WAITING_PUSHES = 10_000;

/** One controller's SEL: polls it, decodes what is new, and commits that with the position. */
export class SelSource implements Source, SelPort {
  readonly longestWaitMs: number;
  readonly #context: SourceContext;
  readonly #client: Client;
  readonly #decoding: Decoding;
  readonly #memory: Memory;
  readonly #reader: SelReader;
  readonly #clock: BmcClock;
  readonly #cache: SensorCache;
  readonly #watch: SensorWatch;
  readonly #follower = new Follower(this);
  readonly #clearer: Clearer | undefined;
  readonly #buffer: EventBuffer | undefined;
  #identity: Identity | undefined;
  /** The login at which the controller was last identified. */
  #identifiedAt = -1;
  /** Get SEL Info as asked at the top of this poll, and as of the last poll that succeeded. */
  #opening: SelInfo | undefined;
  #lastInfo: SelInfo | undefined;
  #lastId: number | undefined;
  #lastPollAt = -Infinity;
  #failingSince: number | undefined;
  #auditAt = performance.now() + AUDIT_MS * (0.5 + Math.random());

  static async create(context: SourceContext, client: Client, decoding: Decoding): Promise<SelSource> {
    const memory = new Memory(context.sink);
    await memory.load();
    const source = new SelSource(context, client, decoding, memory);
    await source.#cache.load(memory.notes.sdr);
    // What is logged from now on is new, however long the BMC takes to answer, and across restarts too.
    if (context.host.from === 'end' && !memory.summary && memory.notes.watchedSince === undefined)
      void context.sink.tryCommit([], { notes: { watchedSince: context.toldAt } });
    return source;
  }

  private constructor(context: SourceContext, client: Client, decoding: Decoding, memory: Memory) {
    const { host, sink } = context;
    this.longestWaitMs = longestWaitMs(host);
    this.#context = context;
    this.#client = client;
    this.#decoding = decoding;
    this.#memory = memory;
    this.#identity = memory.notes.identity as Identity | undefined;
    this.#reader = new SelReader(client);
    this.#clock = new BmcClock(host.timezone, () => askOptional(client, getSelTime), sink);
    this.#cache = new SensorCache(client, context, decoding.sensors);
    const around = { client, context, cache: this.#cache, circumstances: () => this.#circumstances };
    this.#watch = new SensorWatch(around, memory.notes);
    if ((host.clear ?? host.clearRecords) !== undefined)
      this.#clearer = new Clearer({ context, client, port: this, memory, catchUp: () => this.#catchUp() });
    if (host.mode === 'open')
      this.#buffer = new EventBuffer(context, client as DeviceClient, memory.notes.singles, (record) =>
        this.#pushed(record),
      );
  }

  async poll(): Promise<boolean> {
    const began = performance.now();
    try {
      if (!(await this.#poll(began))) return false;
      endFirstReading(this.#context.scheduler);
      if (this.#buffer) await this.#buffer.listen();
      return true;
    } catch (error) {
      if (error instanceof StartOver) return this.poll();
      endFirstReading(this.#context.scheduler);
      // A card behind a hub can be swapped while the session lasts.
      if (!isRefusal(error)) this.#identifiedAt = -1;
      this.#buffer?.doubt();
      // Pushed events do not need the SEL. If this fails too, the first error says enough.
      if (isRefusal(error)) await this.#buffer?.listen().catch(() => {});
      if (error instanceof IpmiError && performance.now() - (this.#failingSince ??= began) > GIVE_UP_MS)
        await this.#giveUp();
      throw asTrouble(error, this.#context.host);
    }
  }

  report(): SourceReport {
    const info = this.#lastInfo;
    const { skew } = this.#clock;
    return { entries: info?.entries, percentFull: info && percentFull(info), overflow: info?.overflow, skew };
  }

  get machine(): Machine {
    const { manufacturer, product, picmg } = this.#identity ?? {};
    return { sensors: this.#cache.sensors, manufacturer, product, picmg };
  }

  stop(): Promise<void> {
    endFirstReading(this.#context.scheduler);
    return this.#client.close();
  }

  async info(): Promise<SelInfo> {
    const info = this.#opening ?? (await this.#reader.info());
    this.#opening = undefined;
    if (this.#isNewSession) await this.#expectSameBmc();
    return info;
  }

  async entry(id: number, expectation: Expectation): Promise<Reading> {
    this.#context.scheduler.progress();
    const reading = await this.#reader.entry(id, expectation);
    if (this.#isNewSession) await this.#expectSameBmc();
    return reading;
  }

  time(): Promise<number | undefined> {
    return this.#clock.read();
  }

  now(): number {
    return Date.now();
  }

  records(): Promise<Records> {
    return this.#memory.records();
  }

  async commit(position: Position | Summary, news: readonly News[]): Promise<void> {
    const due = withRecovered(news, this.#memory.notes.lostSince, this.#clock);
    const records = due.flatMap((item) => (item.kind === 'record' ? [Buffer.from(item.record, 'hex')] : []));
    if (news.some(({ kind }) => kind === 'sensors-renumbered')) this.#cache.discard();
    if (news.some(({ kind }) => kind === 'gap')) this.#watch.doubt();
    if (records.length > 0) await this.#cache.refresh(records);
    const findings = findingsOf(due, this.#buffer?.pairing, this.#circumstances);
    await this.#memory.commit(findings, position, news.length > 0 ? this.#pairingNotes : undefined);
  }

  async #poll(began: number): Promise<boolean> {
    const { host, scheduler } = this.#context;
    const memory = this.#memory;
    if (memory.unsaved > 0) await memory.save();
    if (!memory.isCurrent) await this.#reload();
    this.#opening = await this.#reader.info();
    const newSession = this.#isNewSession;
    const isAudit = !newSession && began > this.#auditAt;
    if (newSession) await this.#identify(this.#opening);
    if (isAudit) await this.#clock.check();
    if (!memory.summary) await this.#begin();

    const { state, firstStart } = memory.summary!;
    const isFirstReading = !this.#lastInfo && (state !== 'settled' || this.#cache.wantsRetry);
    if (isFirstReading && !beginFirstReading(scheduler, memory.summary!.info.entries)) return false;
    // The SEL comes before the sensors, since the less it changes before it is read, the less is in doubt.
    let askedAt = began;
    if (firstStart) {
      const info = await this.#catchUp();
      // Its last answer serves again, but not before the event buffer, which tells nothing of what came earlier.
      if (memory.summary!.state === 'settled' && !this.#buffer)
        [this.#opening, askedAt] = [info, performance.now()];
    }
    if (newSession || !this.#lastInfo) await this.#cache.refresh([]);
    else if (this.#cache.wantsRetry) void this.#cache.refresh([]);
    if (host.mode === 'sel') scheduler.ready();
    if (performance.now() - askedAt > STALE_MS) this.#opening = undefined;
    if (isAudit) this.#auditAt = began + AUDIT_MS;
    const info = await this.#catchUp(isAudit);
    [this.#lastPollAt, this.#failingSince] = [performance.now(), undefined];

    if (this.#buffer?.pairing.expire(began)) await memory.commit([], undefined, this.#pairingNotes);
    this.#noteFullness(info);
    if (this.#clearer && (await this.#clearer.tend(info))) this.#noteFullness(await this.#catchUp());
    if (memory.unsaved > 0) await memory.save();
    this.#watch.afterPoll();
    return true;
  }

  /** If the disk is full, the event is kept for the next poll. One that finds no room there is still in the SEL. */
  async #pushed(record: Buffer): Promise<void> {
    if (this.#memory.unsaved >= MAX_WAITING_PUSHES) return;
    await this.#cache.refresh([record]);
    const isSecond = this.#buffer!.pairing.isSecond('pushed', record.toString('hex'));
    const findings = isSecond ? [] : [findingOf(record, false, this.#circumstances)];
    await this.#memory.commit(findings, undefined, this.#pairingNotes);
  }

  get #pairingNotes(): Stored['notes'] | undefined {
    return this.#buffer && { singles: this.#buffer.pairing.singles };
  }

  get #circumstances(): Circumstances {
    return {
      host: this.#context.host,
      decoding: this.#decoding,
      sensors: this.#cache.sensors,
      identity: this.#identity,
      clock: this.#clock,
      lastPollAt: this.#lastPollAt,
    };
  }

  async #reload(): Promise<void> {
    await this.#memory.load();
    await this.#memory.save();
    this.#identity = this.#memory.notes.identity as Identity | undefined;
  }

  /** Fixes the starting position of a BMC that answers for the first time. */
  async #begin(): Promise<void> {
    const { host, sink, toldAt } = this.#context;
    const { lostSince, watchedSince = toldAt } = this.#memory.notes;
    const info = await confirmedInfo(this, await this.info());
    // Where a position was lost, `withRecovered` decides how far back to go.
    const since = Math.min(lostSince === undefined ? (watchedSince as number) : Infinity, Date.now());
    const firstStart = host.from === 'end' ? await firstStartOf(info, since, this.#clock) : undefined;
    await this.#memory.commit([], beginning(info, this.now(), firstStart));
    if (!firstStart?.late) this.#opening = info;
    const isDatable = firstStart?.stamp !== undefined && (this.#clock.isKnown || isDate(info.addTime));
    if (firstStart?.late && !isDatable && this.#failingSince !== undefined) {
      const doubt = 'although some may have been logged while it did not answer';
      sink.say(
        'warning',
        `BMC has no usable clock, so its ${info.entries} records are passed over, ${doubt}`,
      );
    }
  }

  #catchUp(isAudit = false): Promise<SelInfo> {
    return this.#follower.poll(this.#memory.summary!, isAudit);
  }

  async #giveUp(): Promise<void> {
    const { summary, isCurrent, unsaved } = this.#memory;
    if (summary && isCurrent && unsaved === 0) await this.#follower.giveUp(summary);
  }

  get #isNewSession(): boolean {
    return this.#identifiedAt !== this.#client.logins;
  }

  async #expectSameBmc(): Promise<void> {
    const login = this.#client.logins;
    if ((await identify(this.#client, this.#identity)).replaced) throw new StartOver();
    await this.#clock.check();
    this.#identifiedAt = login;
    this.#watch.doubt();
  }

  async #identify(info: SelInfo): Promise<void> {
    const login = this.#client.logins;
    const memory = this.#memory;
    const { identity, replaced } = await identify(this.#client, this.#identity);
    if (replaced && memory.summary) {
      await this.#giveUp();
      const text =
        'BMC was replaced: forwarding all of its SEL. Records that the old one logged last may have been lost unread';
      const position = afterLoss(await memory.position(), info, this.now());
      memory.queue([status('replaced', 'warning', text)], position, { identity });
    } else if (!isDeepStrictEqual(identity, this.#identity)) memory.queue([], undefined, { identity });
    if (replaced) this.#cache.discard();
    this.#identity = identity;
    await memory.save();
    await this.#clock.check();
    this.#identifiedAt = login;
    this.#watch.doubt();
  }

  #noteFullness(info: SelInfo): void {
    const newest = this.#memory.summary?.newest?.record;
    const id = newest ? idOf(newest) : undefined;
    const before = this.#lastInfo;
    const idBefore = this.#lastId;
    this.#lastInfo = info;
    this.#lastId = id;
    if (id === idBefore && before?.overflow === info.overflow && percentFull(before) === percentFull(info))
      return;
    const findings = [...fullnessStatuses(before, info), ...idStatuses(info, idBefore, id)];
    if (findings.length > 0) this.#memory.queue(findings);
  }
}
