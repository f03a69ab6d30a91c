import type { Event } from '../decode/event.js';

export interface JournalEntry {
  /** Grows by one with each event. The journal's bound may leave gaps. */
  readonly seq: number;
  readonly event: Event;
}

/** The journal as one output sees it. Only `read` throws. */
export interface JournalCursor {
  /** The last entry that the destination is known to have. */
  readonly position: number;
  /** Up to `limit` entries after `seq`, in order. Entries dropped by the journal's bound are absent. */
  read(seq: number, limit: number): JournalEntry[];
  /** Records that everything up to `seq` is delivered. It costs a commit, so call it once for a batch. */
  advance(seq: number): void;
  /** Calls `listener` when there is more to read. Returns a function that stops the calls. */
  onAppend(listener: () => void): () => void;
}
