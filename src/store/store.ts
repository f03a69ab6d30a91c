import { closeSync, existsSync, fdatasync, openSync, statSync } from 'node:fs';
import { promisify } from 'node:util';
import { asStateError, Database, StateError } from './database.js';
import { adopt, salvage, setAside } from './recovery.js';

export interface StoreHooks {
  /** Writing has begun to fail, or (undefined) works again. */
  failing(error: StateError | undefined): void;
}

export interface Damage {
  readonly cause: string;
  readonly setAsideAs: string;
}

/** The database of one instance. Damage is got past whenever it shows; other faults throw StateError. */
export class Store {
  readonly path: string;
  /** Why the last write failed, until one succeeds. */
  failure: StateError | undefined;
  /** Moves when the database is exchanged. Whatever was loaded from the old one must be loaded again. */
  generation = 0;
  /** The damage that has been got past and not yet reported. */
  damage: Damage | undefined;
  readonly #hooks: StoreHooks;
  #database!: Database;
  #wal: number | undefined;

  /** `existed` says that this instance has run before, so that an empty file has been cut off. */
  constructor(path: string, hooks: StoreHooks, existed = false) {
    this.path = path;
    this.#hooks = hooks;
    try {
      const empty = statSync(path, { throwIfNoEntry: false })?.size === 0;
      if (existed && empty) throw new StateError('damaged', 'the file is empty');
      this.#open();
    } catch (error) {
      this.#replaceIfDamaged(error);
    }
  }

  read<T>(work: (database: Database) => T): T {
    try {
      return work(this.#database);
    } catch (error) {
      throw this.#replaceIfDamaged(error);
    }
  }

  /** One transaction. It survives the end of the process at once, and a power cut after `sync`. */
  write(work: (database: Database) => void): void {
    const transact = (database: Database): void => database.transaction(() => work(database));
    try {
      try {
        this.read(transact);
      } catch (error) {
        // The WAL can use its space again once it has been copied to the database.
        if (asStateError(error).problem !== 'full') throw error;
        this.read((database) => database.exec('PRAGMA wal_checkpoint(TRUNCATE)'));
        this.read(transact);
      }
    } catch (error) {
      const failure = asStateError(error);
      if (failure.problem !== 'damaged') this.#report(failure);
      throw failure;
    }
  }

  /** To be called after a write that needed room: a small one may succeed on a full disk. */
  hasRoom(): void {
    this.#report(undefined);
  }

  async sync(): Promise<void> {
    // SQLite locks the database and the WAL's index, never the WAL, so this descriptor disturbs no lock.
    this.#wal ??= openSync(`${this.path}-wal`, 'r');
    await promisify(fdatasync)(this.#wal);
  }

  /** Takes over what other instances knew of hosts that are new to this one. */
  adopt(hosts: readonly string[], otherDatabases: () => string[]): void {
    const own = new Set(
      this.read((database) => database.rows<[string]>('SELECT host FROM positions').flat()),
    );
    const wanted = new Set(hosts.filter((host) => !own.has(host)));
    for (const path of wanted.size > 0 ? otherDatabases() : []) {
      if (wanted.size > 0) adopt(path, this.#database, wanted);
    }
  }

  close(): void {
    try {
      this.#database.exec('PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)');
    } catch {
      // The WAL stays, and is read at the next start.
    }
    this.#release();
  }

  #open(): void {
    // Made here for its mode, which SQLite gives to the WAL too, and for a clear error.
    if (existsSync(this.path)) closeSync(openSync(this.path, 'r+'));
    else closeSync(openSync(this.path, 'a', 0o640));
    this.#database = new Database(this.path, 'write');
    this.#database.prepareForWriting(this.path);
  }

  #release(): void {
    if (this.#wal !== undefined) closeSync(this.#wal);
    this.#wal = undefined;
    (this.#database as Database | undefined)?.close();
  }

  /** Returns the error if it was damage, and throws any other. */
  #replaceIfDamaged(error: unknown): StateError {
    const failure = asStateError(error);
    if (failure.problem !== 'damaged') throw failure;
    const setAsideAs = setAside(this.path);
    this.#release();
    this.#open();
    salvage(setAsideAs, this.#database);
    this.generation++;
    this.damage = { cause: failure.message, setAsideAs };
    return failure;
  }

  #report(failure: StateError | undefined): void {
    const changed = (failure === undefined) !== (this.failure === undefined);
    this.failure = failure;
    if (changed) this.#hooks.failing(failure);
  }
}
