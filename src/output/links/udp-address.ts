import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from '../../os/libc.js';

const FRESH_MS = 1000;
const PATIENCE_MS = 1000;

/** Where a name points. Nothing tells a UDP sender that its server has moved, so it has to keep asking. */
export class UdpAddress {
  readonly #host: string;
  #attempt = 0;
  #askedAt = 0;
  #isAsking = false;
  #lastAnswer!: Promise<LookupAddress[]>;

  constructor(host: string) {
    this.#host = host;
  }

  get isStale(): boolean {
    return !isIP(this.#host) && !this.#isAsking && performance.now() - this.#askedAt > FRESH_MS;
  }

  /** A server may listen on only one of its name's addresses, so each attempt takes the next. */
  async next(): Promise<LookupAddress> {
    const addresses = await this.#lookUp();
    return addresses[this.#attempt++ % addresses.length]!;
  }

  /** `current` if the name still has it, or if the name server is down. A slow answer serves the next call. */
  async renew(current: LookupAddress): Promise<LookupAddress> {
    const patience = sleep(PATIENCE_MS, undefined, { ref: false }).then(() => this.#lastAnswer);
    try {
      const addresses = await Promise.race([this.#lookUp(), patience]);
      return addresses.some(({ address }) => address === current.address) ? current : addresses[0]!;
    } catch (error) {
      if (errorCode(error) === 'EAI_AGAIN') return current;
      throw error;
    }
  }

  async #lookUp(): Promise<LookupAddress[]> {
    const answer = lookup(this.#host, { all: true }).then((all) => all.sort((a, b) => a.family - b.family));
    this.#isAsking = true;
    try {
      return await answer;
    } finally {
      this.#lastAnswer = answer;
      this.#isAsking = false;
      this.#askedAt = performance.now();
    }
  }
}
