/** How far ahead a reply may be: the BMC also numbers the packets that were lost. */
const REACH = 0x10000;
/** An answer, an acknowledgement from each of two hops, and one to spare. */
const PACKETS_A_REQUEST = 4;

type Numbering = 'rising' | 'byte-swapped' | 'constant';

function swapped(n: number): number {
  return (n << 24) | ((n & 0xff00) << 8) | ((n >>> 8) & 0xff00) | (n >>> 24);
}

function steps(from: number, to: number): number {
  return (to - from) >>> 0;
}

function numberingOf(first: number, second: number): Numbering | undefined {
  if (first === second) return 'constant';
  if (steps(first, second) < 0x100) return 'rising';
  return steps(swapped(first), swapped(second)) < 0x100 ? 'byte-swapped' : undefined;
}

/**
 * Judges the session sequence numbers of replies. With one request in flight, its reply is always newer
 * than the last one believed, so the window never reaches back. The first replies show how this BMC
 * counts; they cannot be replays from this session, as no request number has been used twice by then.
 */
export class ReplayWindow {
  #last: number | undefined;
  #numbering: Numbering | undefined;
  #requests = 0;
  readonly #origin: number;

  /** `origin` is the number that the BMC was asked to start from. */
  constructor(origin = 0) {
    this.#origin = origin;
  }

  get isUnused(): boolean {
    return this.#last === undefined;
  }

  noteRequest(): void {
    this.#requests++;
  }

  /**
   * The test for a reply that nothing but its number ties to this session: it is no further ahead than our
   * requests can explain. Some BMCs start from 0 whatever they were asked.
   */
  isNear(sequence: number): boolean {
    const reach = PACKETS_A_REQUEST * (this.#requests + 1);
    const starts = this.#last === undefined ? [this.#origin, swapped(this.#origin), 0] : [this.#last];
    return starts.some(
      (start) => Math.min(steps(start, sequence), steps(swapped(start), swapped(sequence))) <= reach,
    );
  }

  isFresh(sequence: number): boolean {
    if (this.#last === undefined || !this.#isCounting()) return true;
    const ahead =
      this.#numbering === 'rising'
        ? steps(this.#last, sequence)
        : steps(swapped(this.#last), swapped(sequence));
    return ahead > 0 && ahead <= REACH;
  }

  /** Notes a reply that has been believed. */
  advance(sequence: number): void {
    if (this.#last !== undefined && !this.#isCounting()) this.#numbering = numberingOf(this.#last, sequence);
    this.#last = sequence;
    this.#requests = 0;
  }

  #isCounting(): boolean {
    return this.#numbering === 'rising' || this.#numbering === 'byte-swapped';
  }
}
