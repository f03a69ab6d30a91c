import { hostname } from 'node:os';
import { compileRules } from '../config/outputs/rules.js';
import type { HostSettings, Settings } from '../config/settings.js';
import type { Event, Finding } from '../decode/event.js';
import type { Database } from '../store/database.js';
import { Journal } from '../store/journal.js';
import type { Store } from '../store/store.js';

type Origin = Pick<HostSettings, 'name' | 'prefixed' | 'labels'>;
type Draft = Omit<Event, 'id'>;

/** Turns findings into events, under the rules, and puts them in the journal. */
export class Recorder {
  readonly store: Store;
  readonly journal: Journal;
  #judge!: ReturnType<typeof compileRules>;
  #singleLevel = false;

  constructor(store: Store, settings: Settings) {
    this.store = store;
    this.journal = new Journal(store);
    this.configure(settings);
  }

  configure(settings: Settings): void {
    this.#judge = compileRules(settings.rules);
    this.#singleLevel = settings.severity === 'notice';
  }

  /** Commits the events with whatever `alongside` writes, or throws StateError. */
  record(
    origin: Origin,
    findings: readonly Finding[],
    alongside?: (database: Database, events: readonly Draft[]) => void,
  ): Draft[] {
    const received = findings.length > 0 ? new Date().toISOString() : '';
    const drafts = findings.flatMap((finding): Draft[] => {
      const { kind, text, fields } = finding;
      // ipmievd's single level is for events; its warnings about the SEL keep theirs.
      const levelled =
        this.#singleLevel && kind !== 'status' ? { ...finding, severity: 'notice' as const } : finding;
      const severity = this.#judge(origin.name, levelled);
      if (severity === 'drop') return [];
      const msg = origin.prefixed ? `${origin.name}: ${text}` : text;
      return [{ kind, host: origin.name, severity, msg, received, labels: origin.labels, fields }];
    });
    this.journal.append(drafts, (database) => alongside?.(database, drafts));
    return drafts;
  }

  /** An event about the daemon itself. False if it could not be stored, which the store has reported. */
  announce(finding: Finding, alongside?: (database: Database) => void): boolean {
    try {
      this.record({ name: hostname(), prefixed: false }, [finding], alongside);
      return true;
    } catch {
      return false;
    }
  }
}
