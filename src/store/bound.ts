import type { Cursor } from './cursors.js';
import { ROW_BYTES_SQL, type Journal } from './journal.js';
import type { Store } from './store.js';

export interface Bound {
  readonly maxSeconds: number;
  readonly maxBytes: number;
}

/** One transaction deletes no more, so that neither the event loop nor the WAL takes a large blow. */
const ROWS_AT_ONCE = 2000;
/** Deleting a little more than is due keeps the journal from being trimmed at every event. */
const SPARE = 0.05;

/**
 * Deletes the oldest entries, if the journal is past its bound, and adds those not yet delivered to each
 * cursor's `dropped`. Returns whether anything went; if so, more may be due.
 */
export function trim(
  store: Store,
  journal: Journal,
  cursors: readonly Cursor[],
  bound: Bound,
  now: number,
): boolean {
  const over = journal.bytes - bound.maxBytes;
  const excess = over > 0 ? over + bound.maxBytes * SPARE : 0;
  const oldest = now - bound.maxSeconds * 1000;
  const delivered = Math.min(...cursors.map(({ position }) => position));
  const first = store.read((database) =>
    database.row<[number]>('SELECT received FROM journal ORDER BY seq LIMIT 1'),
  );
  if (!first || (excess === 0 && first[0] >= oldest)) return false;

  const sql = `SELECT seq, received, ${ROW_BYTES_SQL} FROM journal ORDER BY seq LIMIT ${ROWS_AT_ONCE}`;
  let [upTo, bytes] = [0, 0];
  for (const [seq, received, size] of store.read((database) =>
    database.rows<[number, number, number]>(sql),
  )) {
    const due = received < oldest || bytes < (seq <= delivered ? excess : over);
    if (!due || seq > journal.visible) break;
    upTo = seq;
    bytes += size;
  }
  if (upTo === 0) return false;

  const behind = cursors.filter(({ position }) => position < upTo);
  store.write((database) => {
    database.run('DELETE FROM journal WHERE seq <= ?', upTo);
    for (const cursor of behind) cursor.save(database, upTo, cursor.dropped + upTo - cursor.position);
  });
  for (const cursor of behind) {
    cursor.dropped += upTo - cursor.position;
    cursor.position = upTo;
  }
  journal.forget(upTo, bytes);
  return true;
}
