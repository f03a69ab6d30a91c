import type { Finding } from '../../../decode/event.js';
import { isSoftware, type Sensors } from '../../../decode/sensors.js';
import type { OpenState, SensorState } from '../../../decode/states.js';
import { messageOf } from '../../../ipmi/errors.js';
import { parseSelRecord, type StandardRecord } from '../../../ipmi/sel-record.js';
import type { Client } from '../../../transport/types.js';
import type { SourceContext, Stored } from '../../source.js';
import { observed } from '../../status.js';
import { findingOf, type Circumstances } from '../findings.js';
import type { SensorCache } from '../sensors/sensor-cache.js';
import {
  askablesOf,
  needsPower,
  partOf,
  presenceIn,
  recordOf,
  recoveriesOf,
  suspicionsOf,
  type Askable,
} from './reading.js';
import { Round, type Reading } from './round.js';
import { sensorsToSweep } from './sweep-list.js';
import { takeTurn } from './turns.js';

const CHECK_MS = 120_000;
/** A BMC that is just back may not have scanned its sensors yet. */
const SETTLE_MS = 5000;
const SWEEP_MS = 86_400_000;
/** A sweep that is overdue at a restart, or has failed, waits so long. */
const DELAY_MS = 60_000;
/** The note that says when all sensors were last read, in milliseconds since 1970. */
const SWEPT_NOTE = 'sweptAt';

const checkDelayMs = (): number => CHECK_MS * (0.8 + 0.4 * Math.random());

const ANY_STATE: SensorState = { offset: 0, on: true };
const placeOf = ({ record, number }: Askable): Parameters<typeof recordOf>[0] => ({ ...record, number });

export interface Surroundings {
  readonly client: Client;
  readonly context: SourceContext;
  readonly cache: SensorCache;
  circumstances(): Circumstances;
}

/**
 * Asks the sensors for what the SEL does not tell. A *sweep* reads them all for faults that were never logged to us,
 * and a *check* reads those with open faults for recoveries. Both go on between the polls.
 */
export class SensorWatch {
  readonly #around: Surroundings;
  /** By `Date.now()`, since it outlasts a restart. */
  #sweepAt: number;
  /** The repository that this run has swept. */
  #swept: Sensors | undefined;
  #isSweeping = false;
  #isChecking = false;
  #isCheckDue = false;
  #wasAway = false;
  #checkTimer: NodeJS.Timeout | undefined;
  #awaitingPoll: (() => void)[] | undefined;

  constructor(around: Surroundings, notes: Stored['notes']) {
    this.#around = around;
    const now = Date.now();
    const sweptAt = Math.min(Number(notes[SWEPT_NOTE] ?? 0), now);
    this.#sweepAt = notes.identity === undefined ? 0 : Math.max(sweptAt + SWEEP_MS, now + DELAY_MS);
  }

  /** A recovery may have gone unseen, as in an outage. */
  doubt(): void {
    this.#wasAway = true;
  }

  /** To be called when a poll has read the SEL to its end. */
  afterPoll(): void {
    const { cache, context } = this.#around;
    const { openStates } = context.sink;
    if (!openStates) return;
    for (const resume of this.#awaitingPoll?.splice(0) ?? []) resume();
    // A reading that has cost the session is not tried again soon, since nothing is planned during a check.
    if (!this.#isChecking && openStates.length > 0) {
      if (this.#wasAway) this.#planCheck(SETTLE_MS);
      else if (this.#isCheckDue) void this.#check();
      else if (!this.#checkTimer) this.#planCheck(checkDelayMs());
    }
    this.#wasAway = this.#isCheckDue = false;

    // What was swept may have been borrowed, or only a part.
    const hasChanged = this.#swept !== undefined && this.#swept !== cache.sensors;
    if (this.#isSweeping || cache.isEmpty || (!hasChanged && Date.now() < this.#sweepAt)) return;
    this.#isSweeping = true;
    takeTurn(() => this.#beginSweep());
  }

  /** It follows a poll, so that a recovery which the SEL holds is told by its record. */
  #planCheck(delayMs: number): void {
    const ring = (): void => {
      [this.#checkTimer, this.#isCheckDue] = [undefined, true];
      this.#around.context.scheduler.wake();
    };
    clearTimeout(this.#checkTimer);
    this.#checkTimer = setTimeout(ring, delayMs).unref();
  }

  #nextPoll(): Promise<void> {
    this.#around.context.scheduler.wake();
    return new Promise((resolve) => (this.#awaitingPoll ??= []).push(resolve));
  }

  get #picmg(): boolean {
    return this.#around.circumstances().identity?.picmg ?? false;
  }

  #newRound(): Round {
    return new Round(this.#around.client, this.#around.context, () => this.#nextPoll());
  }

  #beginSweep(): number {
    const { cache, context } = this.#around;
    const { sensors } = cache;
    const wanted = context.scheduler.mayAsk ? sensorsToSweep(sensors, this.#picmg) : undefined;
    if (!wanted) {
      [this.#isSweeping, this.#swept, this.#sweepAt] = [false, undefined, Date.now() + DELAY_MS];
      return 0;
    }
    void this.#attempt(() => this.#sweep(sensors, wanted)).then((isDone) => {
      [this.#isSweeping, this.#swept] = [false, isDone ? sensors : undefined];
      this.#sweepAt = Date.now() + (isDone ? SWEEP_MS : DELAY_MS);
      // The next poll may be an hour away.
      if (context.sink.openStates?.length && !this.#checkTimer) this.#planCheck(checkDelayMs());
    });
    return wanted.length;
  }

  async #sweep(repository: Sensors, sensors: readonly Askable[]): Promise<void> {
    const { cache, context } = this.#around;
    const round = this.#newRound();
    const parts = new Map<string | undefined, boolean>();
    const suspects: Askable[] = [];
    await round.read(sensors, (sensor, reading) => {
      const [part, isThere] = [partOf(sensor), presenceIn(sensor, reading.states)];
      if (part !== undefined && isThere !== undefined) parts.set(part, isThere || parts.get(part) === true);
      if (this.#faultsIn(sensor, reading, true).length > 0) suspects.push(sensor);
    });
    if (suspects.length > 0) {
      // If the BMC has just logged one of them, its own record is to come first.
      await this.#nextPoll();
      await cache.confirm(suspects.map((sensor) => recordOf(placeOf(sensor), ANY_STATE)));
      if (cache.sensors !== repository) return;
      const isOff = await round.isPoweredOff();
      await round.read(suspects, (sensor, reading) =>
        this.#tell(this.#faultsIn(sensor, reading, !isOff && parts.get(partOf(sensor)) !== false)),
      );
    }
    await context.sink.commit([], { notes: { [SWEPT_NOTE]: Date.now() } });
  }

  async #check(): Promise<void> {
    const { cache, context } = this.#around;
    this.#isChecking = true;
    await this.#attempt(async () => {
      const open = context.sink.openStates ?? [];
      await cache.confirm(open.map((state) => recordOf(state, state)));
      const round = this.#newRound();
      await round.read(this.#sensorsOf(open), async (sensor, reading) => {
        const recoveries = sensor.open.flatMap((was) =>
          recoveriesOf(sensor, reading.states, [was]).map((now) => recordOf(was, now, reading.raw)),
        );
        if (recoveries.length === 0) return;
        await this.#tell(recoveries.map((record) => this.#findingOf(record)));
        // It may have gone from one fault to another, as from critical to warning.
        if (this.#faultsIn(sensor, reading, true).length === 0) return;
        const isOff = await round.isPoweredOff();
        await round.read([sensor], (_, again) => this.#tell(this.#faultsIn(sensor, again, !isOff)));
      });
    });
    this.#isChecking = false;
    if (context.sink.openStates?.length) this.#planCheck(checkDelayMs());
  }

  #sensorsOf(open: readonly OpenState[]): (Askable & { open: OpenState[] })[] {
    const found = new Map<unknown, Askable & { open: OpenState[] }>();
    for (const state of open) {
      const named = this.#around.cache.sensors.find(parseSelRecord(recordOf(state, state)) as StandardRecord);
      const sensor = named && askablesOf(named.record).find(({ number }) => number === state.number);
      const isAnothers = sensor?.record.owner !== state.owner && !isSoftware(state.owner);
      if (!sensor || isAnothers || sensor.record.eventType !== state.eventType) continue;
      found.set(named, { ...sensor, open: [...(found.get(named)?.open ?? []), state] });
    }
    return [...found.values()];
  }

  /** A sensor whose events the operator has switched off opens no fault. */
  #faultsIn(sensor: Askable, { states, raw, eventsEnabled }: Reading, hasPower: boolean): Finding[] {
    return suspicionsOf(sensor, eventsEnabled ? states : 0, this.#picmg)
      .filter((offset) => hasPower || !needsPower(sensor, offset))
      .map((offset) => this.#findingOf(recordOf(placeOf(sensor), { offset, on: true }, raw)))
      .filter(({ severity }) => severity !== 'notice');
  }

  #findingOf(record: Buffer): Finding {
    return observed(findingOf(record, false, this.#around.circumstances()));
  }

  async #tell(findings: readonly Finding[]): Promise<void> {
    if (findings.length > 0) await this.#around.context.sink.commit(findings);
  }

  /** What fails is tried again. If the BMC or the store is at fault, the polls report that. */
  async #attempt(work: () => Promise<void>): Promise<boolean> {
    const { sink, scheduler } = this.#around.context;
    try {
      await work();
      return true;
    } catch (error) {
      if (scheduler.mayAsk) sink.say('info', `cannot read the sensors: ${messageOf(error)}`);
      return false;
    }
  }
}
