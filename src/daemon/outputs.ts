import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { OutputSettings } from '../config/settings.js';
import { startOutput, stderrIsJournal, type Output } from '../output/index.js';
import { Trimmer, type Bound } from '../store/bound.js';
import { Cursors, type Cursor } from '../store/cursors.js';
import type { OutputReport } from '../store/report.js';
import { DropAlerts } from './drop-alerts.js';
import type { Log } from './log.js';
import type { Recorder } from './recorder.js';

const CLOSE_MS = 2000;
/** An output that has been reached is given this long to fail. One that has not fails by its own time limits. */
const TRIAL_MS = 1000;
const TRIAL_STEP_MS = 25;

interface Wanted {
  readonly settings: OutputSettings;
  readonly cursor: Cursor;
}

interface Running extends Wanted {
  readonly output: Output;
}

const closeAll = (some: readonly Running[]): Promise<unknown> =>
  Promise.all(some.map(({ output }) => output.close(CLOSE_MS)));

/** The outputs, and the bound on the journal that they read. */
export class Outputs {
  readonly #recorder: Recorder;
  readonly #log: Log;
  readonly #cursors: Cursors;
  readonly #trimmer: Trimmer;
  readonly #drops: DropAlerts;
  #running: readonly Running[] = [];
  #bound: Bound = { maxSeconds: Infinity, maxBytes: Infinity };
  #configuredAt = 0;
  #trimming = false;
  /** False while the outputs are being changed, and after the end. */
  #settled = false;

  constructor(recorder: Recorder, log: Log) {
    const { store, journal } = recorder;
    this.#recorder = recorder;
    this.#log = log;
    this.#cursors = new Cursors(store, journal);
    this.#trimmer = new Trimmer(store, journal);
    this.#drops = new DropAlerts(recorder);
    journal.onAppend(() => journal.bytes > this.#bound.maxBytes && this.#trimSoon());
  }

  /** If it throws, the outputs are as they were. It needs no room on the disk. */
  async configure(all: readonly OutputSettings[], bound: Bound): Promise<void> {
    // Under systemd, stderr and /dev/log end in the same journal.
    const twice = stderrIsJournal() && all.some(({ path }) => path === '/dev/log');
    const wanted = all.filter(({ transport }) => !twice || transport !== 'stderr');
    const before = this.#running;
    const kept = before.filter(({ settings }) => wanted.some((each) => isDeepStrictEqual(each, settings)));
    this.#settled = false;
    await closeAll(before.filter((each) => !kept.includes(each)));
    try {
      const cursors = this.#cursors.plan(wanted.map(({ name }) => name));
      await this.#run(
        wanted.map((settings, index) => ({ settings, cursor: cursors[index]! })),
        kept,
      );
      for (const cursor of this.#cursors.replace(cursors)) this.#drops.noteAbandoned(cursor);
    } catch (error) {
      await this.#run(before, kept);
      throw error;
    } finally {
      this.#settled = true;
    }
    this.#bound = bound;
    this.#configuredAt = performance.now();
    this.#log.connect((level, text) => this.#running.forEach(({ output }) => output.say(level, text)));
    this.tend();
  }

  /** To be called every second or so. */
  tend(): void {
    if (!this.#settled || this.#recorder.store.failure) return;
    this.#save();
    this.#trimSoon();
  }

  haveDelivered(seq: number): boolean {
    return this.#cursors.all.every((cursor) => cursor.hasDelivered(seq));
  }

  /** Words for why no output works, if that is so. */
  async allDown(): Promise<string | undefined> {
    while (this.#running.some(({ output }) => output.up)) {
      const anyWorks = this.#running.some(({ output }) => output.up && output.reached);
      if (anyWorks && performance.now() - this.#configuredAt > TRIAL_MS) return undefined;
      await sleep(TRIAL_STEP_MS);
    }
    return this.#running.map(({ settings, output }) => `${settings.name}: ${output.lastError}`).join('; ');
  }

  report(): OutputReport[] {
    return this.#running.map(({ settings, cursor, output }) => ({
      output: settings.name,
      up: output.up,
      backlog: cursor.backlog,
      wait: cursor.wait,
      errors: output.errors,
      ...this.#drops.report(cursor),
      lastError: output.lastError,
    }));
  }

  async close(): Promise<void> {
    this.#settled = false;
    await closeAll(this.#running);
    this.#save();
  }

  /** Starts those that are not among `kept`: all of them, or none. */
  async #run(wanted: readonly Wanted[], kept: readonly Running[]): Promise<void> {
    const running: Running[] = [];
    try {
      for (const each of wanted)
        running.push(kept.find(({ cursor }) => cursor === each.cursor) ?? (await this.#start(each)));
    } catch (error) {
      await closeAll(running.filter((each) => !kept.includes(each)));
      throw error;
    }
    this.#running = running;
  }

  async #start({ settings, cursor }: Wanted): Promise<Running> {
    const output = await startOutput(settings, cursor, {
      down: (cause) =>
        this.#log.say('warning', `output ${settings.name} is down, and its events are kept: ${cause}`),
      up: () => this.#log.say('notice', `output ${settings.name} is up again`),
    });
    return { settings, cursor, output };
  }

  #save(): void {
    this.#attempt("cannot store the outputs' positions", () => this.#cursors.save());
  }

  /** Applies the bound, a step at each turn of the event loop, and then tells what it cost. */
  #trimSoon(): void {
    if (this.#trimming) return;
    this.#trimming = true;
    setImmediate(() => {
      this.#trimming = false;
      if (!this.#settled) return;
      if (this.#attempt("cannot apply the journal's bound", () => this.#trim())) this.#trimSoon();
      else this.#drops.tell(this.#cursors.all);
    });
  }

  #trim(): boolean {
    const cursors = this.#cursors.all;
    const before = cursors.map(({ dropped }) => dropped);
    const working = this.#running.filter(({ output }) => output.up).map(({ cursor }) => cursor);
    const more = this.#trimmer.step(this.#bound, cursors, working);
    cursors.forEach((cursor, index) => {
      if (cursor.dropped > before[index]!) this.#drops.noteDrop(cursor, cursor.dropped - before[index]!);
    });
    return more;
  }

  /** For work that `tend` comes back to. */
  #attempt<T>(what: string, work: () => T): T | undefined {
    try {
      const result = work();
      this.#log.complain(what, undefined);
      return result;
    } catch (error) {
      if (!this.#recorder.store.failure) this.#log.complain(what, error);
      return undefined;
    }
  }
}
