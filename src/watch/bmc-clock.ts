import { epochToSelTime, isUptime, selTimeToEpoch, UNSPECIFIED } from '../decode/time.js';

/** The SEL's clock, as last read and counted on from there. */
export class BmcClock {
  /** Seconds that it is ahead of ours. Undefined if it does not tell the date. */
  skew: number | undefined;
  readonly #timezone: string;
  #offset: number | undefined;

  constructor(timezone: string) {
    this.#timezone = timezone;
  }

  set(reading: number | undefined): void {
    const now = Math.floor(Date.now() / 1000);
    const epoch = reading === undefined ? undefined : selTimeToEpoch(reading, this.#timezone);
    this.#offset = reading === undefined || reading === UNSPECIFIED ? undefined : reading - now;
    this.skew = epoch === undefined ? undefined : epoch - now;
  }

  /** How many seconds ago a record was stamped. Undefined if the stamp and the clock cannot be compared. */
  ageOf(stamp: number): number | undefined {
    const now = Math.floor(Date.now() / 1000);
    const shown = this.#offset === undefined ? epochToSelTime(now, this.#timezone) : now + this.#offset;
    const comparable = stamp !== UNSPECIFIED && isUptime(stamp) === isUptime(shown);
    // An uptime that is still to come is from an earlier boot.
    return comparable && !(isUptime(stamp) && stamp > shown + 2) ? shown - stamp : undefined;
  }
}
