import type { HostSettings } from '../config/settings.js';
import { getDeviceId } from '../ipmi/device-commands.js';
import { IpmiError, isRefusal, isRejection, messageOf } from '../ipmi/errors.js';
import { percentFull } from '../ipmi/sel-commands.js';
import { StateError } from '../store/database.js';
import type { HostCondition, HostReport, RegisterReport } from '../store/report.js';
import type { Client, DeviceClient } from '../transport/types.js';
import { askOptional } from '../transport/ask.js';
import { SelWatch } from '../sources/sel/sel-source.js';
import { status } from '../sources/status.js';
import type { HostDecoding } from './decodings.js';
import type { HostSink } from './host-sink.js';
import { backoffMs, callAt, cancelCall, nextBeat, rejectionWaitMs, toSlot } from './schedule.js';

/** A BMC that answers but refuses is reported after so many polls and, if the refusal may pass, so long. */
const REFUSALS_TO_REPORT = 3;
const REFUSAL_GRACE_MS = 10_000;
/** Invalid command, and insufficient privilege. */
const FINAL_REFUSALS: readonly unknown[] = [0xc1, 0xd4];
/** A poll that shows no sign of life for this long, beyond its own timeouts, is stuck. */
const STUCK_MS = 60_000;
/** What the wait for a reply can come to without `-N`, in seconds. */
const LONGEST_TIMEOUTS = { open: 2, lan: 7, lanplus: 7 };
const TURN_RETRY_MS = 10_000;
/** How long the driver takes to hand over the events that it kept. */
const KEPT_EVENTS_MS = 1500;
/** A BMC that is reset forgets that its event buffer was on. */
const RELISTEN_MS = 60_000;

/** How the first poll went. */
export interface StartListener {
  fixed(host: Host): void;
  failed(host: Host, error: unknown): void;
}

const TROUBLE_TEXT = {
  unreachable: 'BMC is unreachable',
  rejected: 'BMC rejects the login',
  failing: 'SEL cannot be read',
} as const;

/** One BMC: when it is polled, and what is said when polls fail. */
export class Host {
  readonly settings: HostSettings;
  readonly sdrDigest: string | undefined;
  readonly #client: Client;
  readonly #sink: HostSink;
  readonly #watch: SelWatch | undefined;
  #registers: Map<string, RegisterReport> | undefined;
  #registerWatches: { stop(): Promise<void> } | undefined;
  /** Until the starting position is fixed. */
  #listener: StartListener | undefined;
  #state: HostCondition = 'starting';
  #reported: HostCondition | undefined;
  #polling: Promise<void> | undefined;
  #pollAgain = false;
  #stopped = false;
  #phase = 0;
  #due = 0;
  #polls = 0;
  #failures = 0;
  #failuresInARow = 0;
  #failingSince = 0;
  #rejections = 0;
  #rejectedUntil = 0;
  #listenAt = 0;
  #lastPoll: number | undefined;
  #lastError: string | undefined;

  constructor(settings: HostSettings, client: Client, sink: HostSink, decoding: HostDecoding) {
    this.settings = settings;
    this.sdrDigest = decoding.sdrDigest;
    this.#client = client;
    this.#sink = sink;
    if (settings.mode !== 'off') this.#watch = new SelWatch(settings, client, sink, decoding);
  }

  /** The first poll is at `first`; later ones keep to the beat of `phase`. */
  start(first: number, phase: number, listener: StartListener): void {
    this.#listener = listener;
    this.#phase = phase;
    this.#wakeAt(first);
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    cancelCall(this.#due, this.#wake);
    await this.#client.close();
    await this.#polling;
    await this.#registerWatches?.stop();
  }

  get isUp(): boolean {
    return this.#state === 'up';
  }

  get stuck(): boolean {
    const { connection } = this.settings;
    const { replyTimeout = LONGEST_TIMEOUTS[connection.interface], attempts = 4 } = connection;
    const since = this.#polling ? this.#sink.lastProgress : this.#due;
    return performance.now() - since > STUCK_MS + 4000 * replyTimeout * attempts;
  }

  report(): HostReport {
    const info = this.#watch?.lastInfo;
    return {
      host: this.settings.name,
      labels: this.settings.labels,
      state: this.#state,
      lastPoll: this.#lastPoll,
      lastEvent: this.#sink.lastEvent,
      lastError: this.#lastError,
      entries: info?.entries,
      percentFull: info && percentFull(info),
      overflow: info?.overflow,
      skew: this.#watch?.clock.skew,
      polls: this.#polls,
      failures: this.#failures,
      gaps: this.#sink.gaps,
      events: this.#sink.events,
      registers: [...(this.#registers?.values() ?? [])],
    };
  }

  #wakeAt(time: number): void {
    cancelCall(this.#due, this.#wake);
    callAt((this.#due = time), this.#wake);
  }

  readonly #wake = (): void => {
    this.#polling = this.#poll();
  };

  async #poll(): Promise<void> {
    const began = performance.now();
    const periodMs = this.settings.timeout * 1000;
    let next: number;
    this.#pollAgain = false;
    this.#sink.progress();
    try {
      const done = await this.#ask();
      if (done) this.#succeeded();
      // A timer can ring a little early, and must not be given the same beat again.
      const now = Math.max(this.#due, performance.now());
      next = nextBeat(this.#phase, done ? periodMs : Math.min(periodMs, TURN_RETRY_MS), now);
    } catch (error) {
      this.#failed(error);
      // Pushed events do not need the SEL.
      if (this.settings.mode === 'open' && isRefusal(error)) await this.#listen().catch(() => {});
      const wait = backoffMs(this.#failuresInARow, periodMs);
      next = Math.max(
        this.#rejectedUntil,
        wait > 2000 ? this.#phase + toSlot(began + wait - this.#phase) : began + wait,
      );
    }
    if (this.settings.dtc.length > 0 && !this.#registers && !this.#stopped) await this.#watchRegisters();
    this.#polling = undefined;
    if (!this.#stopped) this.#wakeAt(this.#pollAgain ? performance.now() : next);
  }

  /** False if the poll has to wait its turn. */
  async #ask(): Promise<boolean> {
    const { mode } = this.settings;
    const fixed = this.#listener && mode === 'sel' ? () => this.#fixed() : undefined;
    if (!this.#watch) await askOptional(this.#client, getDeviceId);
    else if (!(await this.#watch.poll(fixed))) return false;
    if (mode === 'open') await this.#listen();
    return true;
  }

  #fixed(): void {
    this.#listener?.fixed(this);
    this.#listener = undefined;
  }

  #succeeded(): void {
    this.#fixed();
    this.#polls++;
    this.#lastPoll = Date.now();
    this.#failuresInARow = this.#rejections = 0;
    this.#state = 'up';
    if (!this.#reported) return;
    const text = this.#reported === 'failing' ? 'SEL can be read again' : 'BMC is reachable again';
    if (this.#sink.tryCommit([status('recovered', 'notice', text)])) this.#reported = undefined;
  }

  #failed(error: unknown): void {
    if (this.#stopped) return;
    this.#listener?.failed(this, error);
    this.#failures++;
    this.#listenAt = Math.min(this.#listenAt, 1);
    if (this.#failuresInARow++ === 0) this.#failingSince = performance.now();
    this.#lastError = messageOf(error);
    this.#noteRejection(error);
    if (error instanceof StateError) this.#state = 'failing';
    // The listener may have given up on us, and the store speaks for itself.
    if (this.#stopped || error instanceof StateError) return;
    this.#sink.say('info', this.#lastError);

    const answered = isRefusal(error) || !(error instanceof IpmiError);
    const final = error instanceof IpmiError && FINAL_REFUSALS.includes(error.completionCode);
    const lasting = final || performance.now() - this.#failingSince > REFUSAL_GRACE_MS;
    if (answered && (this.#failuresInARow < REFUSALS_TO_REPORT || !lasting)) return;
    const state = (this.#state = answered ? 'failing' : isRejection(error) ? 'rejected' : 'unreachable');
    // Register watches and pushed events need no position in the SEL.
    if (answered && (this.settings.dtc.length > 0 || this.settings.mode === 'open')) this.#fixed();
    // One line for an outage, whichever way it flickers. A rejection is news: it needs the operator.
    if (this.#reported === state || (this.#reported && state !== 'rejected')) return;
    const word = state === 'failing' ? 'sel-unreadable' : state;
    if (this.#sink.tryCommit([status(word, 'err', `${TROUBLE_TEXT[state]}: ${this.#lastError}`)]))
      this.#reported = state;
  }

  #noteRejection(error: unknown): void {
    if (!isRejection(error) || performance.now() < this.#rejectedUntil) return;
    this.#rejectedUntil = performance.now() + rejectionWaitMs(++this.#rejections);
    if (!this.#polling && !this.#stopped) this.#wakeAt(this.#rejectedUntil);
  }

  /** It follows a poll, so that the backlog comes first and the driver's kept events meet their twins. */
  async #listen(): Promise<void> {
    const first = this.#listenAt === 0;
    if (performance.now() < this.#listenAt) return;
    try {
      await (this.#client as DeviceClient).listen((record) => this.#pushed(record));
    } catch (error) {
      if (!isRefusal(error)) throw error;
      const text = `cannot switch on the event buffer, so events come at each poll only: ${error.message}`;
      if (first) this.#sink.say('warning', text);
    }
    this.#listenAt = performance.now() + RELISTEN_MS;
    if (first) setTimeout(() => this.#watch?.forgetOldTwins(), KEPT_EVENTS_MS).unref();
  }

  #pushed(record: Buffer): void {
    const pollNow = (): void => {
      if (this.#polling) this.#pollAgain = true;
      else if (!this.#stopped) this.#wakeAt(performance.now());
    };
    // The poll meets the event's twin in the SEL, or stores the event if the disk has just refused it.
    this.#watch?.pushed(record).then(pollNow, pollNow);
  }

  async #watchRegisters(): Promise<void> {
    const registers = (this.#registers = new Map<string, RegisterReport>());
    const { startRegisterWatches } = await import('../sources/registers/register-source.js');
    this.#registerWatches = await startRegisterWatches(this.#client, this.settings.dtc, {
      load: (key) => this.#sink.state.note(key),
      commit: (key, state, findings) => this.#sink.tryCommit(findings, { notes: { [key]: state } }),
      observe: (card, watch, values) =>
        void registers.set(JSON.stringify([card, watch]), { card, watch, values }),
      mayAsk: () => !this.#stopped && performance.now() >= this.#rejectedUntil,
      failed: (error) => this.#noteRejection(error),
    });
  }
}
