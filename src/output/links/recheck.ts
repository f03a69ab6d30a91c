const SLOWEST_MS = 100;

/** Runs a check again for what no event announces: at once while it gets somewhere, ever later while not. */
export class Recheck {
  readonly #check: () => void;
  #delayMs = 0;
  #immediate: NodeJS.Immediate | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(check: () => void) {
    this.#check = check;
  }

  schedule(progressed: boolean): void {
    this.cancel();
    this.#delayMs = progressed ? 0 : Math.min(SLOWEST_MS, Math.floor(this.#delayMs * 1.3) + 1);
    if (progressed) this.#immediate = setImmediate(this.#check);
    else this.#timer = setTimeout(this.#check, this.#delayMs);
  }

  cancel(): void {
    clearImmediate(this.#immediate);
    clearTimeout(this.#timer);
  }
}
