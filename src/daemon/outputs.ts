import { isDeepStrictEqual } from 'node:util';
import type { OutputSettings } from '../config/settings.js';
import { startOutput, stderrIsJournal, type Output } from '../output/index.js';
import { trim, type Bound } from '../store/bound.js';
import { assignCursors, type Cursor } from '../store/cursors.js';
import type { OutputReport } from '../store/report.js';
import { status } from '../watch/status.js';
import type { Log } from './log.js';
import type { Recorder } from './recorder.js';

const CLOSE_MS = 2000;
/** While an output keeps losing events to the bound, the alert is renewed this often. */
const ALERT_EVERY_MS = 60_000;

interface Running {
  readonly settings: OutputSettings;
  readonly cursor: Cursor;
  readonly output: Output;
  /** Since the start, and as of the last alert. */
  dropped: number;
  alerted: { readonly count: number; readonly at: number } | undefined;
}

/** The outputs, and the bound on the journal that they read. */
export class Outputs {
  readonly #recorder: Recorder;
  readonly #log: Log;
  #running: Running[] = [];
  #bound: Bound = { maxSeconds: Infinity, maxBytes: Infinity };
  #trimming = false;
  #closed = false;

  constructor(recorder: Recorder, log: Log) {
    this.#recorder = recorder;
    this.#log = log;
    recorder.journal.onAppend(() => recorder.journal.bytes > this.#bound.maxBytes && this.trimSoon());
  }

  async configure(all: readonly OutputSettings[], bound: Bound): Promise<void> {
    // Under systemd, stderr and /dev/log end in the same journal.
    const twice = stderrIsJournal() && all.some(({ path }) => path === '/dev/log');
    const wanted = all.filter(({ transport }) => !twice || transport !== 'stderr');
    const before = this.#running;
    const kept = before.filter(({ settings }) => wanted.some((each) => isDeepStrictEqual(each, settings)));
    const { store, journal } = this.#recorder;
    const names = wanted.map(({ name }) => name);
    const closing = before.filter((each) => !kept.includes(each));
    await Promise.all(closing.map(({ output }) => output.close(CLOSE_MS)));
    const { cursors, abandoned } = assignCursors(
      store,
      journal,
      names,
      before.map(({ cursor }) => cursor),
    );

    this.#bound = bound;
    this.#running = await Promise.all(
      wanted.map(
        async (settings, index) =>
          kept.find((each) => each.settings.name === settings.name) ?? this.#start(settings, cursors[index]!),
      ),
    );
    this.#log.connect((level, text) => this.#running.forEach(({ output }) => output.say(level, text)));
    for (const { name, count } of abandoned) {
      const text = `${count} undelivered events were dropped for ${name}, which is no longer an output`;
      this.#recorder.announce(status('dropped', 'alert', text, count));
    }
  }

  /** Applies the bound, a batch at each turn of the event loop. */
  trimSoon(): void {
    if (this.#trimming) return;
    this.#trimming = true;
    setImmediate(() => {
      this.#trimming = false;
      if (!this.#closed && this.#trim()) this.trimSoon();
    });
  }

  /** For a database that has taken a damaged one's place. */
  get cursors(): Cursor[] {
    return this.#running.map(({ cursor }) => cursor);
  }

  report(): OutputReport[] {
    return this.#running.map(({ settings, cursor, output, dropped }) => ({
      output: settings.name,
      up: output.up,
      backlog: cursor.backlog,
      errors: output.errors,
      dropped,
      lastError: output.lastError,
    }));
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#running.map(({ output }) => output.close(CLOSE_MS)));
  }

  async #start(settings: OutputSettings, cursor: Cursor): Promise<Running> {
    const output = await startOutput(settings, cursor, {
      down: (cause) =>
        this.#log.say('warning', `output ${settings.name} is down, and its events are kept: ${cause}`),
      up: () => this.#log.say('notice', `output ${settings.name} is up again`),
    });
    const running: Running = { settings, cursor, output, dropped: 0, alerted: undefined };
    cursor.onAdvance = () => {
      if (cursor.dropped === 0) return;
      // The total, unless an alert that has it is still on its way to this output.
      const told = running.alerted?.count === cursor.dropped;
      if (told || this.#alert(running)) [cursor.dropped, running.alerted] = [0, undefined];
    };
    return running;
  }

  #trim(): boolean {
    const { store, journal } = this.#recorder;
    const before = this.#running.map(({ cursor }) => cursor.dropped);
    let trimmed = false;
    try {
      trimmed = trim(store, journal, this.cursors, this.#bound, Date.now());
    } catch {
      // The store has reported it.
    }
    this.#running.forEach((running, index) => {
      const { cursor, alerted } = running;
      running.dropped += cursor.dropped - before[index]!;
      const due =
        !alerted || (alerted.count < cursor.dropped && performance.now() - alerted.at > ALERT_EVERY_MS);
      if (cursor.dropped > 0 && due && !trimmed) this.#alert(running);
    });
    return trimmed;
  }

  #alert(running: Running): boolean {
    const { name, dropped: count } = running.cursor;
    const text = `${count} undelivered events were dropped for ${name} at the journal's bound: mend the output, or raise journalsize and journalage`;
    const stored = this.#recorder.announce(status('dropped', 'alert', text, count));
    if (stored) running.alerted = { count, at: performance.now() };
    return stored;
  }
}
