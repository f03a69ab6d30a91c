import type { HostSettings } from '../../config/settings.js';
import type { Finding, Severity } from '../../decode/event.js';
import { HostState } from '../../store/host-state.js';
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
  alarms: Alarms;
  /** Since when events wait in memory because the store refuses them, by `performance.now()`. */
  heldSince: number | undefined;
  readonly #state: HostState;
  readonly #host: HostSettings;
  readonly #recorder: Recorder;
  readonly #log: Log;

  constructor(host: HostSettings, recorder: Recorder, log: Log) {
    this.#state = new HostState(recorder.store, host.key);
    this.alarms = (this.#state.note('alarms') as Alarms | undefined) ?? {};
    this.#host = host;
    this.#recorder = recorder;
    this.#log = log;
  }

  get generation(): number {
    return this.#state.generation;
  }

  async load(): Promise<Stored> {
    return { summary: this.#state.summary(), notes: this.#state.notes() };
  }

  async records(): Promise<Buffer | undefined> {
    return this.#state.records();
  }

  async sdr(hash: string): Promise<Buffer | undefined> {
    return this.#state.sdr(hash);
  }

  async commit(findings: readonly Finding[], changes?: Changes): Promise<void> {
    if (findings.length > 0) this.heldSince ??= performance.now();
    this.#store(findings, changes);
    if (findings.length > 0) this.heldSince = undefined;
  }

  async tryCommit(findings: readonly Finding[], changes?: Changes): Promise<boolean> {
    try {
      this.#store(findings, changes);
      return true;
    } catch {
      return false;
    }
  }

  durable(): Promise<void> {
    return this.#recorder.journal.durable();
  }

  say(level: Severity | 'info', text: string): void {
    this.#log.say(level, this.#host.prefixed ? `${this.#host.name}: ${text}` : text);
  }

  #store(findings: readonly Finding[], changes: Changes = {}): void {
    const gaps = findings.filter(
      ({ fields }) => fields.status === 'gap' || fields.status === 'replaced',
    ).length;
    let { alarms } = this;
    const events = this.#recorder.record(this.#host, findings, (database, recorded) => {
      this.#state.apply(database, changes);
      if (gaps > 0) alarms = { ...alarms, lastGap: Date.now() };
      if (recorded.some(({ severity }) => CRITICAL.includes(severity)))
        alarms = { ...alarms, lastCritical: Date.now() };
      if (alarms !== this.alarms) this.#state.apply(database, { notes: { alarms } });
    });
    this.alarms = alarms;
    this.gaps += gaps;
    for (const { kind, severity } of events) {
      this.events[severity]++;
      if (kind !== 'status') this.lastEvent = Date.now();
    }
  }
}
