import type { Commit, Draft } from '../store.js';
import type { Database } from './database.js';
import { hostWriter } from './hosts.js';
import type { Journal } from './journal/journal.js';
import type { StateFile } from './state-file.js';

/** While hosts commit this close together, a transaction waits for more. A lone host never waits. */
const CROWDED_MS = 8;
const GATHER_MS = 20;

/** What one transaction will write. All who have a part in it share its outcome. */
class Batch {
  readonly events: Draft[] = [];
  readonly writes: ((database: Database, generation: number) => void)[] = [];
  /** The hosts and the sensor repositories that it changes. */
  readonly keys = new Set<string>();
  resolve!: () => void;
  reject!: (error: unknown) => void;
  readonly stored = new Promise<void>((...settle) => ([this.resolve, this.reject] = settle));
}

/** Gathers commits into transactions, since a transaction costs far more than an event does. */
export class CommitQueue {
  readonly #file: StateFile;
  readonly #journal: Journal;
  #batch: Batch | undefined;
  #last = { host: '', at: -Infinity };
  #crowdedAt = -Infinity;

  constructor(file: StateFile, journal: Journal) {
    this.#file = file;
    this.#journal = journal;
  }

  commit(commit: Commit): Promise<void> {
    const write = hostWriter(commit);
    const { host, sdr } = commit;
    const at = performance.now();
    if (host !== this.#last.host && at - this.#last.at < CROWDED_MS) this.#crowdedAt = at;
    this.#last = { host, at };

    const batch = this.#open();
    for (const event of commit.events) batch.events.push(event);
    batch.writes.push(write);
    batch.keys.add(host);
    if (sdr) batch.keys.add(sdr.hash);
    return batch.stored;
  }

  /** Has `write` run in the next transaction. */
  rideAlong(write: (database: Database) => void): Promise<void> {
    const batch = this.#open();
    batch.writes.push(write);
    return batch.stored;
  }

  /** Before a read of a host, or of a sensor repository by its hash. */
  flushFor(key: string): void {
    if (this.#batch?.keys.has(key)) this.flush();
  }

  /** Writes what waits, now. A failure goes to those who committed. */
  flush(): void {
    const batch = this.#batch;
    if (!batch) return;
    this.#batch = undefined;
    try {
      this.#journal.append(batch.events, (database) => {
        for (const write of batch.writes) write(database, this.#file.generation);
      });
      batch.resolve();
    } catch (error) {
      batch.reject(error);
    }
  }

  /** The same, but the caller hears of a failure too. */
  async drain(): Promise<void> {
    const stored = this.#batch?.stored;
    this.flush();
    await stored;
  }

  #open(): Batch {
    if (this.#batch) return this.#batch;
    const batch = (this.#batch = new Batch());
    const flush = (): void => {
      if (this.#batch === batch) this.flush();
    };
    if (performance.now() - this.#crowdedAt < GATHER_MS) setTimeout(flush, GATHER_MS);
    else setImmediate(flush);
    return batch;
  }
}
