// A BMC's first reading, of its whole SEL and SDR, holds them in memory. Ten thousand at once would take
// several times the memory of all later work, and finish no sooner.
import { performance } from 'node:perf_hooks';
import type { Scheduler } from './source.js';

const PLACES = 400;
/** So many keep a core busy, unless their BMCs are slow. More would only crowd each other out of its caches. */
const PLACES_WHEN_BUSY = 128;
/** Long SELs get fewer places. */
const RECORDS = 100_000;
/** A reader that takes longer gives up its place and goes on, so that slow BMCs keep no other out for long. */
const TURN_MS = 10_000;
/** If we had less time than this to spare, the slowness is ours, and more readers would only add to it. */
const SPARE_SHARE = 0.2;
const LONGEST_TURN_MS = 60_000;

type Reader = Pick<Scheduler, 'wake'>;

interface Clocks {
  readonly time: number;
  /** How long the event loop has had nothing to do. */
  readonly idle: number;
}

/** Those that have a place, oldest first. */
const underWay = new Map<Reader, { readonly began: Clocks; readonly records: number }>();
let recordsUnderWay = 0;
/** The others in their order, and how many records each has to read. */
const waiting = new Map<Reader, number>();

function vacate(reader: Reader): boolean {
  recordsUnderWay -= underWay.get(reader)?.records ?? 0;
  return underWay.delete(reader);
}

function wasBusy(since: Clocks, now: Clocks): boolean {
  return now.idle - since.idle < SPARE_SHARE * (now.time - since.time);
}

/** A place is kept for the reader that is woken, or one whose poll came in between would take it. */
function fillPlaces(asking?: Reader): void {
  const now = { time: performance.now(), idle: performance.eventLoopUtilization().idle };
  let isBusy = false;
  for (const [reader, { began }] of underWay) {
    isBusy = wasBusy(began, now);
    if (now.time - began.time < (isBusy ? LONGEST_TURN_MS : TURN_MS)) break;
    vacate(reader);
  }
  for (const [reader, records] of waiting) {
    if (underWay.size >= (isBusy ? PLACES_WHEN_BUSY : PLACES) || recordsUnderWay >= RECORDS) break;
    waiting.delete(reader);
    underWay.set(reader, { began: now, records });
    recordsUnderWay += records;
    if (reader !== asking) reader.wake();
  }
}

/** Whether some wait for a place, so that work which can wait had better. */
export function areFirstReadingsCrowded(): boolean {
  return waiting.size > 0;
}

/** False if it has to wait for a place. It is woken when it has one, and asks again. */
export function beginFirstReading(reader: Reader, records: number): boolean {
  if (underWay.has(reader)) return true;
  waiting.set(reader, records);
  fillPlaces(reader);
  return underWay.has(reader);
}

/** For a reader that is done, has failed or is stopped, whether it has a place or waits for one. */
export function endFirstReading(reader: Reader): void {
  waiting.delete(reader);
  if (vacate(reader)) fillPlaces();
}
