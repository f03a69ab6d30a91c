import { systemCause } from '../config/errors.js';
import type { Level } from '../output/index.js';

const MAX_EARLY_LINES = 100;

/** The daemon's own lines. They are not events: they have no id, and a dead output misses them. */
export class Log {
  readonly verbosity: number;
  readonly #complaints = new Set<string>();
  #write: ((level: Level, text: string) => void) | undefined;
  #early: [Level, string][] = [];

  constructor(verbosity: number) {
    this.verbosity = verbosity;
  }

  /** `info` is shown from `-v` on. */
  say(level: Level, text: string): void {
    if (level === 'info' && this.verbosity === 0) return;
    if (this.#write) this.#write(level, text);
    else if (this.#early.length < MAX_EARLY_LINES) this.#early.push([level, text]);
  }

  /** For work that is tried again and again: warns once, until it has succeeded (no `error`). */
  complain(what: string, error: unknown): void {
    if (error === undefined) this.#complaints.delete(what);
    else if (!this.#complaints.has(what)) {
      this.#complaints.add(what);
      this.say('warning', `${what}: ${systemCause(error)}`);
    }
  }

  /** Hands over what was said before there were outputs, and all that follows. */
  connect(write: (level: Level, text: string) => void): void {
    this.#write = write;
    for (const [level, text] of this.#early.splice(0)) write(level, text);
  }
}
