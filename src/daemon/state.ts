import { mkdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCause } from '../config/errors.js';
import type { Settings } from '../config/settings.js';
import type { Cursor } from '../store/cursors.js';
import { asStateError, type StateError } from '../store/database.js';
import { filesOf, instanceName, instancesIn, type InstanceFiles } from '../store/files.js';
import { HostState, removeUnusedSdrs } from '../store/host-state.js';
import { Store } from '../store/store.js';
import { status } from '../watch/status.js';
import { LockFile } from './lock-file.js';
import type { Log } from './log.js';
import type { Recorder } from './recorder.js';

const FULL_DISK_RETRY_MS = 1000;
/** The lock file's time trails ours by this much at most. */
const TOUCH_MS = 60_000;

function takeLock(settings: Settings, path: string): LockFile {
  let taken: LockFile | string;
  try {
    mkdirSync(settings.statedir, { recursive: true, mode: 0o750 });
    taken = LockFile.take(path);
  } catch (error) {
    throw new Error(
      `cannot use the state folder ${settings.statedir}: ${systemCause(error)}; choose another with statedir=`,
    );
  }
  if (typeof taken !== 'string') return taken;
  const what = settings.configFile ?? settings.hosts[0]?.key;
  throw new Error(
    `already running: ${taken} watches ${what} from the state folder ${settings.statedir}; stop it, or use another statedir`,
  );
}

function failingText(path: string, { problem, message }: StateError): string {
  const remedy = problem === 'full' ? 'Is the disk full? Polling is held' : 'Polling is held';
  return `cannot write the state ${path}: ${message}. ${remedy} until it can be written`;
}

/** This instance's files in the state folder. */
export class State {
  readonly files: InstanceFiles;
  readonly store: Store;
  readonly #statedir: string;
  readonly #lock: LockFile;
  /** When the state was last known to be whole. */
  #soundAt: number;

  private constructor(settings: Settings, files: InstanceFiles, lock: LockFile, store: Store) {
    this.files = files;
    this.store = store;
    this.#statedir = settings.statedir;
    this.#lock = lock;
    this.#soundAt = lock.lastTouched ?? Date.now();
  }

  /** In the foreground it waits out a full disk. A daemon's parent is waiting, and is told instead. */
  static async open(settings: Settings, log: Log): Promise<State> {
    const files = filesOf(settings.statedir, instanceName(settings.configFile ?? settings.hosts[0]!.key));
    const lock = takeLock(settings, files.lock);
    const failing = (error: StateError | undefined): void =>
      error
        ? log.say('alert', failingText(files.database, error))
        : log.say('notice', 'the state can be written again');
    for (let tries = 0; ; tries++) {
      try {
        const store = new Store(files.database, { failing }, lock.lastTouched !== undefined && tries === 0);
        const state = new State(settings, files, lock, store);
        lock.writePid();
        return state;
      } catch (error) {
        const failure = asStateError(error);
        if (failure.problem === 'newer') throw failure;
        if (failure.problem !== 'full' || settings.daemon) {
          throw new Error(
            `cannot open the state ${files.database}: ${failure.message}; mend that, or choose another statedir=`,
          );
        }
        if (tries === 0) console.error(failingText(files.database, failure));
        await sleep(FULL_DISK_RETRY_MS);
      }
    }
  }

  /** A host that moves here from another instance, or from a renamed config file, keeps its position. */
  adopt(settings: Settings): void {
    const others = (): string[] =>
      instancesIn(this.#statedir)
        .map((instance) => filesOf(this.#statedir, instance).database)
        .filter((path) => path !== this.files.database);
    this.store.adopt(
      settings.hosts.map(({ key }) => key),
      others,
    );
  }

  /** Reports a database that has been set aside, and marks the time from which events may be missing. */
  checkDamage(settings: Settings, recorder: Recorder, cursors: readonly Cursor[]): void {
    const { damage } = this.store;
    if (!damage) return;
    const since = new Date(this.#soundAt).toISOString();
    const text = `the state was damaged (${damage.cause}) and is set aside as ${damage.setAsideAs}. Undelivered events may be lost; where a BMC's position is lost, its records since ${since} are forwarded and may be repeats`;
    const stored = recorder.announce(status('state-damaged', 'alert', text), (database) => {
      for (const cursor of cursors) cursor.save(database);
      for (const { key } of settings.hosts)
        new HostState(this.store, key).apply(database, { notes: { lostSince: this.#soundAt } });
    });
    if (stored && this.store.damage === damage) this.store.damage = undefined;
  }

  /** To be called every second or so. */
  tend(): void {
    if (Date.now() - this.#soundAt < TOUCH_MS || this.store.failure || this.store.damage) return;
    this.#markSound();
  }

  removeUnused(): void {
    try {
      this.store.write(removeUnusedSdrs);
    } catch {
      // The store has reported it.
    }
  }

  close(): void {
    if (!this.store.failure && !this.store.damage) this.#markSound();
    this.store.close();
  }

  #markSound(): void {
    this.#soundAt = Date.now();
    try {
      this.#lock.touch();
    } catch {
      // An older time only means more repeats if the state is ever lost.
    }
  }
}
