import { hostname } from 'node:os';
import { compileRules } from '../config/outputs/rules.js';
import type { HostSettings, Settings } from '../config/settings.js';
import type { Finding } from '../decode/event.js';
import { INSTANCE, type Commit, type Draft, type Store } from '../store/store.js';

type Origin = Pick<HostSettings, 'name' | 'prefixed' | 'labels'>;

/** Turns findings into events, under the rules, and commits the daemon's own. */
export class Recorder {
  readonly store: Store;
  #judge!: ReturnType<typeof compileRules>;
  #singleLevel = false;

  constructor(store: Store, settings: Settings) {
    this.store = store;
    this.configure(settings);
  }

  configure(settings: Settings): void {
    this.#judge = compileRules(settings.rules);
    this.#singleLevel = settings.severity === 'notice';
  }

  draft(origin: Origin, findings: readonly Finding[]): Draft[] {
    const received = findings.length > 0 ? new Date().toISOString() : '';
    return findings.flatMap((finding): Draft[] => {
      const { kind, text, fields } = finding;
      // ipmievd's single level is for events; its warnings about the SEL keep theirs.
      const levelled =
        this.#singleLevel && kind !== 'status' ? { ...finding, severity: 'notice' as const } : finding;
      const severity = this.#judge(origin.name, levelled);
      if (severity === 'drop') return [];
      const msg = origin.prefixed ? `${origin.name}: ${text}` : text;
      return [{ kind, host: origin.name, severity, msg, received, labels: origin.labels, fields }];
    });
  }

  /** An event about the daemon itself. False if it could not be stored, which the store has reported. */
  async announce(finding: Finding, notes?: Commit['notes']): Promise<boolean> {
    const events = this.draft({ name: hostname(), prefixed: false }, [finding]);
    try {
      await this.store.commit({ host: INSTANCE, events, notes });
      return true;
    } catch {
      return false;
    }
  }
}
