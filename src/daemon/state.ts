import { setTimeout as sleep } from 'node:timers/promises';
import { systemCause } from '../config/errors.js';
import type { Settings } from '../config/settings.js';
import { adopt } from '../store/adoption.js';
import { Continuity } from '../store/continuity.js';
import { asStateError, type StateError } from '../store/database.js';
import { filesOf, instancesIn } from '../store/files.js';
import { removeUnusedSdrs } from '../store/host-state.js';
import { INSTANCE, readNote, writeNote } from '../store/notes.js';
import { Store, type Damage } from '../store/store.js';
import { status } from '../sources/status.js';
import type { Fleet } from './hosts/fleet.js';
import type { Log } from './log.js';
import type { Outputs } from './outputs.js';
import type { Presence } from './process/presence.js';
import type { Recorder } from './recorder.js';

const FULL_DISK_RETRY_MS = 1000;
/** How often the witness is brought up to date, with and without writes in between. */
const RECORD_MS = { busy: 10_000, idle: 60_000 };

/** What works on the state once it is open. */
export interface Parts {
  readonly recorder: Recorder;
  readonly outputs: Outputs;
  readonly fleet: Fleet;
}

function failingText(path: string, { problem, message }: StateError): string {
  const outcome = problem === 'full' ? 'Is the disk full? Polling is held' : 'Events are held or at risk';
  return `cannot write the state ${path}: ${message}. ${outcome} until it can be written`;
}

function damageText({ cause, setAsideAs, harmless }: Damage, since: number): string {
  const what = `the state was damaged (${cause})${setAsideAs ? ` and is set aside as ${setAsideAs}` : ''}`;
  if (harmless) return `${what}. It has been written anew, and nothing is lost`;
  const which = since > 0 ? `its records since ${new Date(since).toISOString()}` : 'all of its records';
  return `${what}. Undelivered events may be lost; where a BMC's position is lost, ${which} are forwarded and may be repeats`;
}

/** This instance's database: opens it, keeps it whole, and reports what befalls it. */
export class State {
  readonly store: Store;
  lastDamage: number | undefined;
  readonly #presence: Presence;
  readonly #continuity: Continuity;
  readonly #statedir: string;
  readonly #log: Log;
  #hosts: readonly string[];
  #openFailure: StateError | undefined;
  #recordedAt: number | undefined;
  #recording: Promise<void> | undefined;

  constructor(settings: Settings, presence: Presence, log: Log) {
    const { files, earlierRun } = presence;
    this.#presence = presence;
    this.#statedir = settings.statedir;
    this.#log = log;
    this.#hosts = settings.hosts.map(({ key }) => key);
    this.#continuity = new Continuity(files, earlierRun);
    this.store = new Store(files.database, {
      failing: (error) =>
        error
          ? log.say('alert', failingText(files.database, error))
          : log.say('notice', 'the state can be written again'),
      makeUp: (database) => this.#continuity.markLost(database, this.#hosts),
    });
  }

  get failure(): StateError | undefined {
    return this.#openFailure ?? this.store.failure;
  }

  /** Waits out a full disk for as long as `mayWait` says so. */
  async open(settings: Settings, mayWait: () => boolean): Promise<void> {
    const { store } = this;
    for (;;) {
      try {
        if (!this.#openFailure) this.#continuity.checkPresence(store);
        store.open();
        this.#continuity.checkAge(store);
        this.admit(settings);
        this.#presence.lock.writePid();
        this.lastDamage = store.read((database) => readNote(database, INSTANCE, 'lastDamage') as number);
        break;
      } catch (error) {
        const failure = asStateError(error);
        if (failure.problem === 'newer') throw failure;
        // Damage that shows only now has been set aside, so one more try is worth making.
        const mayPass =
          failure.problem === 'full' ? mayWait() : failure.problem === 'damaged' && !this.#openFailure;
        if (!mayPass) {
          throw new Error(
            `cannot open the state ${store.path}: ${failure.message}; mend that, or choose another statedir=`,
          );
        }
        if (!this.#openFailure && failure.problem === 'full') console.error(failingText(store.path, failure));
        this.#openFailure = failure;
        await sleep(FULL_DISK_RETRY_MS);
      }
    }
    this.#openFailure = undefined;
    store.tryWrite(removeUnusedSdrs);
  }

  /** A host that moves here from another instance, or from a renamed config file, keeps its position. */
  admit({ hosts }: Settings): void {
    const keys = hosts.map(({ key }) => key);
    const others = (): string[] =>
      instancesIn(this.#statedir)
        .map((instance) => filesOf(this.#statedir, instance).database)
        .filter((path) => path !== this.store.path);
    adopt(this.store, keys, others, (path, error) =>
      this.#log.say('warning', `new hosts cannot take over positions from ${path}: ${systemCause(error)}`),
    );
    this.#hosts = keys;
  }

  /** To be called every second or so. */
  tend(parts: Parts): void {
    this.#mend(parts.recorder);
    const pause = this.#continuity.isBehind(this.store) ? RECORD_MS.busy : RECORD_MS.idle;
    if (this.#recording || performance.now() - (this.#recordedAt ?? -Infinity) < pause) return;
    this.#recording = this.#record(parts, this.#recordedAt === undefined ? 'start' : 'run').finally(
      () => (this.#recording = undefined),
    );
  }

  /** To be called once hosts and outputs have stopped. */
  async finish(parts: Parts): Promise<void> {
    await this.#recording;
    this.#mend(parts.recorder);
    await this.#record(parts, 'end');
  }

  #mend(recorder: Recorder): void {
    const { store } = this;
    store.stayInPlace(() => this.#presence.claim());
    store.probe();
    recorder.journal.retrySync();
    const { damage } = store;
    if (!damage) return;
    const now = Date.now();
    const since = this.#hosts.reduce((time, host) => Math.min(time, this.#continuity.lostSince(host)), now);
    const stored = recorder.announce(
      status('state-damaged', 'alert', damageText(damage, since)),
      (database) => writeNote(database, INSTANCE, 'lastDamage', now),
    );
    if (stored && store.damage === damage)
      [store.damage, this.lastDamage, this.#recordedAt] = [undefined, now, undefined];
  }

  async #record(
    { recorder: { journal }, outputs, fleet }: Parts,
    phase: 'start' | 'run' | 'end',
  ): Promise<void> {
    // Damage that has not been reported must be found again at the next start.
    if (this.store.failure || this.store.damage) return;
    const what = `cannot write ${this.#presence.files.witness}`;
    this.#recordedAt = performance.now();
    try {
      this.#continuity.advance(fleet.progress(), journal, (seq) => outputs.haveDelivered(seq));
      await this.#continuity.record(this.store, journal, phase);
      this.#log.complain(what, undefined);
    } catch (error) {
      if (!this.store.failure) this.#log.complain(what, error);
    }
  }
}
