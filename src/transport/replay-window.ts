/** How far ahead a reply may be: the BMC also numbers the packets that were lost. */
const REACH = 0x10000;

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
 * counts; they cannot be replays, as no request number has been used twice by then.
 */
export class ReplayWindow {
  #last: number | undefined;
  #numbering: Numbering | undefined;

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
  }

  #isCounting(): boolean {
    return this.#numbering === 'rising' || this.#numbering === 'byte-swapped';
  }
}
