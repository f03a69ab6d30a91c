import type { Finding, Severity } from '../decode/event.js';
import type { HostChanges, HostState } from '../store/host-state.js';

/** What the watches of one host need from the daemon. */
export interface Sink {
  readonly state: HostState;
  /** Stores findings and changes in one transaction, or throws StateError. */
  commit(findings: readonly Finding[], changes?: HostChanges): void;
  /** The same, but false instead of the error. */
  tryCommit(findings: readonly Finding[], changes?: HostChanges): boolean;
  /** Resolves when all that is committed would survive a power cut. */
  durable(): Promise<void>;
  /** A line for the daemon's log, which is not an event. */
  say(level: Severity | 'info', text: string): void;
  /** Says that a long poll is getting on. */
  progress(): void;
}
