import { randomInt } from 'node:crypto';
import { FRAME_SEQUENCES } from '../../ipmi/ipmb.js';

/** Odd, so that every start comes once before any comes twice; and far from the last few. */
const STRIDE = 39;

/** What earlier sessions have shown of one BMC. A forger must not talk a later session out of it. */
export class History {
  /** Whether it has signed IPMI 1.5 replies with MD2 or MD5. */
  hasSigned = false;
  /** Whether it has numbered a session's replies from where it should. */
  startsAsAsked = false;
  #firstRequest = randomInt(FRAME_SEQUENCES);

  /** Where a new session's request numbers start, so that the last session's replies do not line up with them. */
  nextFirstRequest(): number {
    return (this.#firstRequest = (this.#firstRequest + STRIDE) % FRAME_SEQUENCES);
  }
}
