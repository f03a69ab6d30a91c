import type { HostSettings } from '../../config/settings.js';
import type { Finding, Severity } from '../../decode/event.js';
import type { Store } from '../../store/store.js';
import type { HostReport } from '../../store/report.js';
import type { Changes, Sink, Stored } from '../../sources/source.js';
import type { Log } from '../log.js';
import type { Recorder } from '../recorder.js';

/** The host's `alarms` note. Alerts go by these times, since a counter starts again with the daemon. */
type Alarms = Pick<HostReport, 'lastCritical' | 'lastGap'>;

const CRITICAL: readonly Severity[] = ['crit', 'alert'];

/** One host's way into the journal and the log. It counts what passes. */
export class HostSink implements Sink {
  readonly events: Record<Severity, number> = { notice: 0, warning: 0, err: 0, crit: 0, alert: 0 };
  gaps = 0;
  lastEvent: number | undefined;
  alarms: Alarms = {};
  /** Since when events wait in memory because the store refuses them, by `performance.now()`. */
  heldSince: number | undefined;
  /** With those of the commits that are under way, so that one does not undo another's. */
  #latestAlarms: Alarms = {};
  /** The generation in which the summary was last loaded. */
  #loadedIn: number | undefined;
  readonly #store: Store;
  readonly #host: HostSettings;
  readonly #recorder: Recorder;
  readonly #log: Log;

  constructor(host: HostSettings, recorder: Recorder, log: Log) {
    this.#store = recorder.store;
    this.#host = host;
    this.#recorder = recorder;
    this.#log = log;
  }

  get generation(): number {
    return this.#store.generation;
  }

  /** To be called before the first commit. */
  async recallAlarms(): Promise<void> {
    const stored = (await this.#store.note(this.#host.key, 'alarms')) as Alarms | undefined;
    this.alarms = this.#latestAlarms = stored ?? {};
  }

  async load(): Promise<Stored> {
    const { generation } = this;
    const stored = await this.#store.load(this.#host.key);
    this.#loadedIn = generation;
    return stored;
  }

  records(): Promise<Buffer | undefined> {
    return this.#store.records(this.#host.key);
  }

  sdr(hash: string): Promise<Buffer | undefined> {
    return this.#store.sdr(hash);
  }

  async commit(findings: readonly Finding[], changes?: Changes): Promise<void> {
    if (findings.length > 0) this.heldSince ??= performance.now();
    await this.#record(findings, changes);
    if (findings.length > 0) this.heldSince = undefined;
  }

  async tryCommit(findings: readonly Finding[], changes?: Changes): Promise<boolean> {
    try {
      await this.#record(findings, changes);
      return true;
    } catch {
      return false;
    }
  }

  durable(): Promise<void> {
    return this.#store.durable();
  }

  say(level: Severity | 'info', text: string): void {
    this.#log.say(level, this.#host.prefixed ? `${this.#host.name}: ${text}` : text);
  }

  async #record(findings: readonly Finding[], changes: Changes = {}): Promise<void> {
    const gaps = findings.filter(
      ({ fields }) => fields.status === 'gap' || fields.status === 'replaced',
    ).length;
    const events = this.#recorder.draft(this.#host, findings);
    let alarms: Alarms | undefined;
    if (gaps > 0) alarms = this.#latestAlarms = { ...this.#latestAlarms, lastGap: Date.now() };
    if (events.some(({ severity }) => CRITICAL.includes(severity)))
      alarms = this.#latestAlarms = { ...this.#latestAlarms, lastCritical: Date.now() };
    const { summary, records, sdr } = changes;
    const notes = alarms ? { ...changes.notes, alarms } : changes.notes;
    await this.#store.commit({
      host: this.#host.key,
      generation: this.#loadedIn,
      events,
      summary,
      records,
      sdr,
      notes,
    });
    this.alarms = alarms ?? this.alarms;
    this.gaps += gaps;
    for (const { kind, severity } of events) {
      this.events[severity]++;
      if (kind !== 'status') this.lastEvent = Date.now();
    }
  }
}
