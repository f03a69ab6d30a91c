import { readdirSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { Database } from '../database.js';
import { inodeOf } from '../../files.js';
import { INSTANCE, type HostProgress } from '../../store.js';
import type { DatabaseFiles } from '../paths.js';
import type { Journal } from '../journal/journal.js';
import { readStamp, STAMP, writeNote, type Stamp } from '../notes.js';
import type { StateFile } from '../state-file.js';
import { readWitness, writeWitness, type Coverage } from './witness.js';

/** Whether this database is the one that the last run left, and if not, from when records may be missing. */
export class Continuity {
  readonly #files: DatabaseFiles;
  readonly #ranBefore: boolean;
  readonly #hadWal: boolean;
  readonly #witnessed: boolean;
  #serial: number;
  #stampedAtWrite = -1;
  #coverage: Coverage;
  /** Becomes the coverage once the journal is delivered up to `seq`. */
  #pending: (Coverage & { readonly seq: number }) | undefined;

  /** `earlierRun` is a time in an earlier run, if the lock or the socket shows one. */
  constructor(files: DatabaseFiles, earlierRun: number | undefined) {
    const witness = readWitness(files.witness);
    const [database, witnessName] = [basename(files.database), basename(files.witness)];
    const leftovers = readdirSync(dirname(files.database)).some(
      (name) => name === witnessName || (name !== database && name.startsWith(database)),
    );
    this.#files = files;
    this.#ranBefore = earlierRun !== undefined || leftovers;
    this.#hadWal = inodeOf(`${files.database}-wal`) !== undefined;
    this.#witnessed = witness !== undefined;
    this.#serial = witness?.serial ?? 0;
    const isFirst = !this.#ranBefore && !this.#size;
    this.#coverage = witness ?? { since: earlierRun ?? (isFirst ? Date.now() : 0), behind: new Map() };
  }

  /** 0 if it is not known. A time in the future means that the clock has stepped back, by who knows how much. */
  lostSince(host: string): number {
    const time = this.#coverage.behind.get(host) ?? this.#coverage.since;
    return time > Date.now() ? 0 : time;
  }

  markLost(database: Database, hosts: readonly string[]): void {
    for (const host of hosts) writeNote(database, host, 'lostSince', this.lostSince(host));
  }

  /** To be called before the store is first used. */
  checkPresence(file: StateFile): void {
    const size = this.#size;
    if (this.#ranBefore && !size) file.condemn(`the file is ${size === 0 ? 'empty' : 'missing'}`);
  }

  /** To be called once the store is open. Throws StateError, and may then be called again. */
  checkAge(file: StateFile): void {
    const { serial, openSince } = file.read(readStamp);
    if (!file.damage && serial < this.#serial) {
      file.suspect('it is older than what the last run wrote: a restored copy, or its -wal file is lost');
    } else if (!file.damage && !this.#witnessed && !this.#hadWal && openSince !== undefined) {
      this.#coverage = { since: openSince, behind: new Map() };
      file.suspect('it was in use when it was copied, or its -wal file is lost');
    }
    this.#serial = Math.max(this.#serial, serial);
  }

  /** Takes note of how far the hosts have been read. That counts once `isDelivered` says so of the journal's end. */
  advance(hosts: readonly HostProgress[], journal: Journal, isDelivered: (seq: number) => boolean): void {
    const settle = (): void => {
      if (this.#pending && isDelivered(this.#pending.seq))
        [this.#coverage, this.#pending] = [this.#pending, undefined];
    };
    settle();
    this.#pending ??= { ...this.#coverageOf(hosts), seq: journal.last };
    settle();
  }

  /** Stamps the database, and then tells the witness, which so never runs ahead. Calls must not overlap. */
  async record(file: StateFile, journal: Journal, phase: 'start' | 'run' | 'end'): Promise<void> {
    if (phase === 'start') {
      // One stamp in the file and a later one in the WAL, so that a copy of the file alone gives itself away.
      this.#stamp(file, journal, true);
      file.tryCheckpoint();
    }
    if (phase !== 'run' || this.isBehind(file)) this.#stamp(file, journal, phase !== 'end');
    await journal.durable();
    const { since, behind } = this.#coverage;
    await writeWitness(this.#files.witness, { serial: this.#serial, since, behind });
  }

  /** Whether anything has been written since the last stamp. */
  isBehind(file: StateFile): boolean {
    return file.writes !== this.#stampedAtWrite;
  }

  get #size(): number | undefined {
    return statSync(this.#files.database, { throwIfNoEntry: false })?.size;
  }

  #stamp(file: StateFile, journal: Journal, open: boolean): void {
    const { since, behind } = this.#coverage;
    const earliest = [...behind.values()].reduce((a, b) => Math.min(a, b), since);
    const stamp: Stamp = { serial: this.#serial + 1, openSince: open ? earliest : undefined };
    journal.append([], (database) => writeNote(database, INSTANCE, STAMP, stamp));
    this.#serial = stamp.serial;
    this.#stampedAtWrite = file.writes;
  }

  /** The hosts that are up share one time, which keeps the witness small however many they are. */
  #coverageOf(hosts: readonly HostProgress[]): Coverage {
    const timeOf = ({ key, readAt }: HostProgress): number => readAt ?? this.lostSince(key);
    const times = hosts.filter(({ up }) => up).map(timeOf);
    const since = times.length > 0 ? times.reduce((a, b) => Math.min(a, b)) : this.#coverage.since;
    const behind = hosts.filter((host) => timeOf(host) < since);
    return { since, behind: new Map(behind.map((host) => [host.key, timeOf(host)])) };
  }
}
