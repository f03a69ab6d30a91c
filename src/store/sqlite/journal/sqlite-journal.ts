import type { Bound, Cursor, StoredJournal } from '../../store.js';
import type { CommitQueue } from '../commit-queue.js';
import type { StateFile } from '../state-file.js';
import { Trimmer } from './bound.js';
import { Cursors, type SqliteCursor } from './cursors.js';
import type { Journal } from './journal.js';

/** The entries, their cursors and their bound, as the daemon sees them. */
export class SqliteJournal implements StoredJournal {
  readonly #journal: Journal;
  readonly #cursors: Cursors;
  readonly #trimmer: Trimmer;

  constructor(file: StateFile, journal: Journal, queue: CommitQueue) {
    this.#journal = journal;
    this.#cursors = new Cursors(file, journal, queue);
    this.#trimmer = new Trimmer(file, journal);
  }

  get last(): number {
    return this.#journal.last;
  }

  get cursors(): readonly Cursor[] {
    return this.#cursors.all;
  }

  onAppend(listener: () => void): () => void {
    return this.#journal.onAppend(listener);
  }

  async plan(names: readonly string[]): Promise<Cursor[]> {
    return this.#cursors.plan(names);
  }

  async replace(planned: readonly SqliteCursor[]): Promise<Cursor[]> {
    return this.#cursors.replace(planned);
  }

  async save(): Promise<void> {
    this.#cursors.save();
  }

  async trim(bound: Bound, working: readonly SqliteCursor[]): Promise<boolean> {
    return this.#trimmer.step(bound, this.#cursors.all, working);
  }
}
