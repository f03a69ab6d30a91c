import { setImmediate as nextTurn } from 'node:timers/promises';

const STOP_SIGNALS = ['SIGTERM', 'SIGINT', 'SIGQUIT'] as const;

/** Made before the rest is loaded, so that an early signal is neither fatal nor missed. */
export class Signals {
  readonly stopped: Promise<undefined>;
  #isStopped = false;
  #stop!: () => void;
  #reload: (() => void) | undefined;
  #missedReload = false;

  constructor() {
    this.stopped = new Promise((resolve) => {
      this.#stop = () => {
        this.#isStopped = true;
        resolve(undefined);
      };
    });
    this.#listen('on');
    // Node would answer it by opening a debugger that any local user can join.
    process.on('SIGUSR1', () => {});
  }

  get isStopped(): boolean {
    return this.#isStopped;
  }

  onReload(listener: () => void): void {
    this.#reload = listener;
    if (this.#missedReload) listener();
    this.#missedReload = false;
  }

  /** For work that may block on a pipe or a terminal, when no listener could run: signals act as usual. */
  async unheard(work: () => Promise<void>): Promise<void> {
    // A signal that has come is delivered within a whole turn of the event loop.
    await nextTurn();
    await nextTurn();
    if (this.#isStopped) return;
    this.#listen('off');
    try {
      await work();
    } finally {
      this.#listen('on');
    }
  }

  readonly #hangUp = (): void => {
    if (this.#reload) this.#reload();
    else this.#missedReload = true;
  };

  #listen(action: 'on' | 'off'): void {
    for (const signal of STOP_SIGNALS) process[action](signal, this.#stop);
    process[action]('SIGHUP', this.#hangUp);
  }
}
