import type { HostSettings } from '../config/settings.js';
import type { Finding, Severity } from '../decode/event.js';
import { HostState, type HostChanges } from '../store/host-state.js';
import type { HostReport } from '../store/report.js';
import type { Sink } from '../sources/source.js';
import type { Log } from './log.js';
import type { Recorder } from './recorder.js';

/** The host's `alarms` note. Alerts go by these times, since a counter starts again with the daemon. */
type Alarms = Pick<HostReport, 'lastCritical' | 'lastGap'>;

const CRITICAL: readonly Severity[] = ['crit', 'alert'];

/** One host's way into the journal and the log. It counts what passes. */
export class HostSink implements Sink {
  readonly state: HostState;
  readonly events: Record<Severity, number> = { notice: 0, warning: 0, err: 0, crit: 0, alert: 0 };
  gaps = 0;
  lastEvent: number | undefined;
  lastProgress = performance.now();
  alarms: Alarms;
  /** Since when events wait in memory because the store refuses them, by `performance.now()`. */
  heldSince: number | undefined;
  readonly #host: HostSettings;
  readonly #recorder: Recorder;
  readonly #log: Log;

  constructor(host: HostSettings, recorder: Recorder, log: Log) {
    this.state = new HostState(recorder.store, host.key);
    this.alarms = (this.state.note('alarms') as Alarms | undefined) ?? {};
    this.#host = host;
    this.#recorder = recorder;
    this.#log = log;
  }

  commit(findings: readonly Finding[], changes?: HostChanges): void {
    if (findings.length > 0) this.heldSince ??= performance.now();
    this.#store(findings, changes);
    if (findings.length > 0) this.heldSince = undefined;
  }

  /** For callers that have nothing better to do on a full disk than to try again later. */
  tryCommit(findings: readonly Finding[], changes?: HostChanges): boolean {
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

  progress(): void {
    this.lastProgress = performance.now();
  }

  #store(findings: readonly Finding[], changes: HostChanges = {}): void {
    const gaps = findings.filter(
      ({ fields }) => fields.status === 'gap' || fields.status === 'replaced',
    ).length;
    let { alarms } = this;
    const events = this.#recorder.record(this.#host, findings, (database, recorded) => {
      this.state.apply(database, changes);
      if (gaps > 0) alarms = { ...alarms, lastGap: Date.now() };
      if (recorded.some(({ severity }) => CRITICAL.includes(severity)))
        alarms = { ...alarms, lastCritical: Date.now() };
      if (alarms !== this.alarms) this.state.apply(database, { notes: { alarms } });
    });
    this.alarms = alarms;
    this.gaps += gaps;
    for (const { kind, severity } of events) {
      this.events[severity]++;
      if (kind !== 'status') this.lastEvent = Date.now();
    }
  }
}
