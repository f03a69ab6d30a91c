import { instancesIn, type Tenancy } from '../files.js';
import type { Commit, Health, Store, StoredHost, StoredJournal, StoreHooks, Upkeep } from '../store.js';
import { CommitQueue } from './commit-queue.js';
import { asStateError, type Database } from './database.js';
import { readHost, readRecords, readSdr, removeUnusedSdrs } from './hosts.js';
import { Journal } from './journal/journal.js';
import { SqliteJournal } from './journal/sqlite-journal.js';
import { readNamedNotes, readNote } from './notes.js';
import { databaseFilesOf, type DatabaseFiles } from './paths.js';
import { adopt } from './recovery/adoption.js';
import { Continuity } from './recovery/continuity.js';
import { StateFile } from './state-file.js';

/** How often the witness is brought up to date, with and without writes in between. */
const RECORD_MS = { busy: 10_000, idle: 60_000 };

/** The store as one SQLite database in the state folder. */
export class SqliteStore implements Store {
  journal!: StoredJournal;
  readonly share = { holds: () => true, mayDismiss: () => true };
  readonly #tenancy: Tenancy;
  readonly #hooks: StoreHooks;
  readonly #paths: DatabaseFiles;
  readonly #file: StateFile;
  readonly #continuity: Continuity;
  /** These two are absent until it is open. */
  #entries: Journal | undefined;
  #queue: CommitQueue | undefined;
  #hosts: readonly string[] = [];
  #isFirstTry = true;
  #mending: Promise<void> | undefined;
  #recording: Promise<void> | undefined;
  #recordedAt: number | undefined;

  constructor(tenancy: Tenancy, hooks: StoreHooks) {
    this.#tenancy = tenancy;
    this.#hooks = hooks;
    this.#paths = databaseFilesOf(tenancy.statedir, tenancy.instance);
    this.#continuity = new Continuity(this.#paths, tenancy.earlierRun);
    this.#file = new StateFile(this.#paths.database, {
      failing: (error) => hooks.failing(error),
      makeUp: (database) => this.#continuity.markLost(database, this.#hosts),
    });
  }

  get name(): string {
    return this.#paths.database;
  }

  get generation(): number {
    return this.#file.generation;
  }

  get health(): Health {
    const entries = this.#entries;
    return {
      failure: this.#file.failure,
      syncWait: entries?.syncWait ?? 0,
      journalBytes: entries?.bytes ?? 0,
    };
  }

  async open(hosts: readonly string[]): Promise<void> {
    const [file, isFirstTry] = [this.#file, this.#isFirstTry];
    [this.#hosts, this.#isFirstTry] = [hosts, false];
    try {
      // A try that failed may have left an empty file, which is no sign of loss.
      if (isFirstTry) this.#continuity.checkPresence(file);
      file.open();
      this.#continuity.checkAge(file);
      await this.admit(hosts);
      this.#entries = new Journal(file);
      this.#queue = new CommitQueue(file, this.#entries);
      this.journal = new SqliteJournal(file, this.#entries, this.#queue);
    } catch (error) {
      throw asStateError(error);
    }
    file.tryWrite(removeUnusedSdrs);
  }

  async admit(hosts: readonly string[]): Promise<void> {
    const { statedir, instance } = this.#tenancy;
    const others = (): string[] =>
      instancesIn(statedir)
        .filter((other) => other !== instance)
        .map((other) => databaseFilesOf(statedir, other).database);
    this.#queue?.flush();
    adopt(this.#file, hosts, others, (path, error) =>
      this.#hooks.warn(`new hosts cannot take over positions from ${path}`, error),
    );
    this.#hosts = hosts;
  }

  load(host: string): Promise<StoredHost> {
    return this.#read(host, readHost);
  }

  note(host: string, name: string): Promise<unknown> {
    return this.#read(host, (database) => readNote(database, host, name));
  }

  async notes(name: string): Promise<Map<string, unknown>> {
    this.#queue!.flush();
    return this.#file.read((database) => readNamedNotes(database, name));
  }

  records(host: string): Promise<Buffer | undefined> {
    return this.#read(host, readRecords);
  }

  sdr(hash: string): Promise<Buffer | undefined> {
    return this.#read(hash, readSdr);
  }

  commit(commit: Commit): Promise<void> {
    return this.#queue!.commit(commit);
  }

  async durable(): Promise<void> {
    await this.#queue!.drain();
    await this.#entries!.durable();
  }

  async tend(upkeep: Upkeep): Promise<void> {
    await (this.#mending ??= this.#mend(upkeep).finally(() => (this.#mending = undefined)));
    const pause = this.#continuity.isBehind(this.#file) ? RECORD_MS.busy : RECORD_MS.idle;
    if (this.#recording || performance.now() - (this.#recordedAt ?? -Infinity) < pause) return;
    // Not awaited, since it waits for the disk, which may hang.
    this.#recording = this.#record(upkeep, this.#recordedAt === undefined ? 'start' : 'run').finally(
      () => (this.#recording = undefined),
    );
  }

  async finish(upkeep: Upkeep): Promise<void> {
    this.#queue!.flush();
    await this.#mending;
    await this.#recording;
    await this.#mend(upkeep);
    await this.#record(upkeep, 'end');
  }

  async close(): Promise<void> {
    this.#queue?.flush();
    this.#file.close();
  }

  async #read<T>(key: string, read: (database: Database, key: string) => T): Promise<T> {
    this.#queue!.flushFor(key);
    return this.#file.select((database) => read(database, key));
  }

  async #mend(upkeep: Upkeep): Promise<void> {
    const file = this.#file;
    file.stayInPlace(() => this.#tenancy.claim());
    file.probe();
    this.#entries!.retrySync();
    const { damage } = file;
    if (!damage) return;
    const since = this.#hosts.reduce(
      (time, host) => Math.min(time, this.#continuity.lostSince(host)),
      Date.now(),
    );
    if ((await upkeep.announce(damage, since)) && file.damage === damage)
      file.damage = this.#recordedAt = undefined;
  }

  async #record(upkeep: Upkeep, phase: 'start' | 'run' | 'end'): Promise<void> {
    const [file, entries] = [this.#file, this.#entries!];
    // Damage that has not been reported must be found again at the next start.
    if (file.failure || file.damage) return;
    const what = `cannot write ${this.#paths.witness}`;
    const isDelivered = (seq: number): boolean =>
      this.journal.cursors.every((cursor) => cursor.hasDelivered(seq));
    this.#recordedAt = performance.now();
    try {
      this.#continuity.advance(upkeep.progress(), entries, isDelivered);
      await this.#continuity.record(file, entries, phase);
      this.#hooks.complain(what, undefined);
    } catch (error) {
      if (!file.failure) this.#hooks.complain(what, error);
    }
  }
}
