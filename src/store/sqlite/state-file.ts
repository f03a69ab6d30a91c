import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  fdatasync,
  openSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { promisify } from 'node:util';
import { copyDatabase } from './recovery/copy.js';
import { inodeOf } from '../files.js';
import { StateError, type Damage } from '../store.js';
import { asStateError, Database, FORMAT_VERSION } from './database.js';
import { removeHalfPositions } from './hosts.js';
import { FILE_MODE } from './paths.js';
import { prepareForWriting } from './schema.js';
import { OverwriteGuard } from './recovery/overwrite.js';
import { salvage, setAside } from './recovery/salvage.js';

/** A disk that takes this much has room again: a write of a page or two may succeed on a full one. */
const ROOM_BYTES = 256 * 1024;

export interface StateFileHooks {
  /** Writing has begun to fail, or (undefined) works again. */
  failing(error: StateError | undefined): void;
  /** Writes what makes up for lost data, in a transaction that comes before any other use of the database. */
  makeUp?(database: Database): void;
}

/** Each lasts until that very thing has been seen to work. */
type Fault = 'write' | 'sync' | 'place';

interface Ready {
  readonly database: Database;
  readonly guard: OverwriteGuard;
  readonly wal: number;
  readonly inodes: string;
}

/** The database of one instance, opened at first use. Damage is got past; other faults throw StateError. */
export class StateFile {
  readonly path: string;
  /** Moves when the database is exchanged. Whatever was loaded from the old one must be loaded again. */
  generation = 0;
  /** How many transactions have been committed. */
  writes = 0;
  /** The damage that has been got past and not yet reported. */
  damage: Damage | undefined;
  readonly #hooks: StateFileHooks;
  readonly #faults = new Map<Fault, StateError>();
  /** Kept while it cannot be made ready, since libsql frees a closed one only when it is collected. */
  #connection: Database | undefined;
  #ready: Ready | undefined;
  /** Damage that has yet to be made up for. */
  #loss: Damage | undefined;
  #closed = false;

  constructor(path: string, hooks: StateFileHooks) {
    this.path = path;
    this.#hooks = hooks;
  }

  /** Why what is written is not safe, if it is not. */
  get failure(): StateError | undefined {
    return this.#faults.values().next().value;
  }

  /** Sets the file aside if it is damaged. Throws StateError, and may then be called again. */
  open(): void {
    try {
      this.read(() => {});
    } catch (error) {
      if (asStateError(error).problem !== 'damaged') throw error;
      this.read(() => {});
    }
  }

  read<T>(work: (database: Database) => T): T {
    return this.#use(({ database, guard }) => guard.around(() => work(database)));
  }

  /** The same for a mere SELECT, where a second look at the file would cost more than the query. */
  select<T>(query: (database: Database) => T): T {
    return this.#use(({ database, guard }) => {
      guard.check();
      return query(database);
    });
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
        this.read((database) => database.checkpoint());
        this.read(transact);
      }
      this.writes++;
    } catch (error) {
      const failure = asStateError(error);
      if (failure.problem !== 'damaged') this.#note('write', failure);
      throw failure;
    }
  }

  /** For a caller that will try again. A failure is not silent: it goes to the `failing` hook. */
  tryWrite(work: (database: Database) => void): boolean {
    try {
      this.write(work);
      return true;
    } catch {
      return false;
    }
  }

  /** To be called after a write that needed room. */
  hasRoom(): void {
    this.#note('write', undefined);
  }

  /** Calls must not overlap, as only one of them would hear of a failure. Throws StateError. */
  async sync(): Promise<void> {
    try {
      this.open();
      await promisify(fdatasync)(this.#ready!.wal);
      // Linux forgets the pages that it failed to write, so success means nothing until they are written anew.
      if (this.#faults.has('sync') && !this.read((database) => database.checkpoint()))
        throw new Error('a reader holds the write-ahead log');
      this.#note('sync', undefined);
    } catch (error) {
      const failure = new StateError(
        'unusable',
        `syncing it to the disk failed: ${asStateError(error).message}`,
      );
      this.#note('sync', failure);
      throw failure;
    }
  }

  /** Finds out whether a write that failed would work now. */
  probe(): void {
    if (!this.#faults.has('write')) return;
    const ballast = `${this.path}-probe`;
    try {
      try {
        writeFileSync(ballast, Buffer.alloc(ROOM_BYTES, 'room'), { mode: FILE_MODE });
      } finally {
        rmSync(ballast, { force: true });
      }
      const rewriteHeader = (database: Database): void =>
        database.exec(`PRAGMA user_version = ${FORMAT_VERSION}`);
      this.read((database) => database.withoutWaiting(() => this.write(rewriteHeader)));
      this.hasRoom();
    } catch {
      // The failure stands.
    }
  }

  /**
   * If the files have been removed or replaced, writes them anew: the connection still has all of the data.
   * `claimFolder` throws if the folder is not ours to write in.
   */
  stayInPlace(claimFolder: () => void): void {
    try {
      claimFolder();
      if (this.#ready && this.#ready.inodes !== this.#inodes()) {
        let setAsideAs: string | undefined;
        this.read((database) => copyDatabase(database, this.path, () => (setAsideAs = setAside(this.path))));
        this.#release();
        this.damage ??= {
          cause: 'its files were removed or replaced while in use',
          setAsideAs,
          harmless: true,
        };
      }
      this.open();
      this.#note('place', undefined);
    } catch (error) {
      this.#note(
        'place',
        new StateError('unusable', `it cannot be put back in place: ${asStateError(error).message}`),
      );
    }
  }

  /** Moves the files out of the way. What can be read of them goes into the next database. */
  condemn(cause: string): void {
    try {
      const setAsideAs = setAside(this.path);
      this.#loss = { cause, setAsideAs: this.#loss?.setAsideAs ?? setAsideAs };
    } catch (error) {
      const failure = new StateError(
        'unusable',
        `it is damaged (${cause}) and cannot be set aside: ${asStateError(error).message}`,
      );
      this.#note('write', failure);
      throw failure;
    }
    this.#release();
    this.generation++;
  }

  /** For a database that is sound, but lacks some of what was written to it. */
  suspect(cause: string): void {
    this.write((database) => this.#hooks.makeUp?.(database));
    this.damage = { cause };
  }

  tryCheckpoint(): void {
    if (!this.#ready) return;
    const { database, guard } = this.#ready;
    try {
      guard.around(() => database.withoutWaiting(() => database.checkpoint()));
    } catch {
      // The WAL keeps the data, and the next write or sync meets the cause.
    }
  }

  close(): void {
    this.#closed = true;
    this.tryCheckpoint();
    this.#release();
  }

  #use<T>(work: (ready: Ready) => T): T {
    try {
      return work((this.#ready ??= this.#prepare()));
    } catch (error) {
      const failure = asStateError(error);
      if (failure.problem === 'damaged') this.condemn(failure.message);
      throw failure;
    }
  }

  #prepare(): Ready {
    if (this.#closed) throw new StateError('unusable', 'it has been closed');
    // Made here for its mode, which SQLite gives to the WAL too. One that exists is never opened behind
    // SQLite's back, since closing it would cancel all of the process's locks on it.
    if (existsSync(this.path)) accessSync(this.path, constants.R_OK | constants.W_OK);
    else writeFileSync(this.path, '', { mode: FILE_MODE, flag: 'wx' });
    const database = (this.#connection ??= new Database(this.path, 'write'));
    prepareForWriting(database, this.path);
    if (this.#loss) {
      if (this.#loss.setAsideAs) salvage(this.#loss.setAsideAs, database);
      database.transaction(() => this.#hooks.makeUp?.(database));
      [this.damage, this.#loss] = [this.#loss, undefined];
    }
    // At every opening, since a crash may have cut a salvage short.
    removeHalfPositions(database);
    // SQLite locks the database and the WAL's index, never the WAL, so this descriptor disturbs no lock.
    const [inodes, wal] = [this.#inodes(), openSync(`${this.path}-wal`, 'r')];
    return { database, inodes, wal, guard: new OverwriteGuard(this.path) };
  }

  #inodes(): string {
    return ['', '-wal', '-shm'].map((suffix) => inodeOf(this.path + suffix)).join();
  }

  #release(): void {
    if (this.#ready) closeSync(this.#ready.wal);
    this.#ready?.guard.close();
    this.#connection?.close();
    this.#ready = this.#connection = undefined;
  }

  #note(fault: Fault, failure: StateError | undefined): void {
    const wasFailing = this.#faults.size > 0;
    if (failure) this.#faults.set(fault, failure);
    else this.#faults.delete(fault);
    if (wasFailing !== this.#faults.size > 0) this.#hooks.failing(failure);
  }
}
