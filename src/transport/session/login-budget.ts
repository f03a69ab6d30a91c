import { IpmiError, isRejection, messageOf } from '../../ipmi/errors.js';

const MOST_LOGINS = 4;
/** Less than the daemon's shortest wait after a rejection, which thus finds the budget whole. */
const REST_MS = 120_000;

/**
 * Failed logins lock accounts. So whatever goes wrong, the BMC gets only a few logins that
 * come to nothing. A login counts from when it names the account until its session gives a useful answer.
 */
export class LoginBudget {
  #spent = 0;
  #spentAt = 0;
  /** What was spent before the present login, with all its suites and levels, began. */
  #spentBefore = 0;
  #cause: unknown;
  readonly #isLasting: boolean;

  /** Unless it `isLasting`, each call of the client has a budget of its own: to try again is the caller's choice. */
  constructor(isLasting: boolean) {
    this.#isLasting = isLasting;
  }

  get left(): number {
    return MOST_LOGINS - this.#spent;
  }

  get isSpent(): boolean {
    return this.left <= 0;
  }

  /** Throws if there must be no login now. */
  begin(): void {
    if (!this.#isLasting || performance.now() - this.#spentAt > REST_MS) this.#spent = 0;
    this.#spentBefore = this.#spent;
    if (!this.isSpent) return;
    if (isRejection(this.#cause)) throw this.#cause;
    const cause = `${MOST_LOGINS} logins in a row came to nothing, and more could lock the account`;
    const details = this.#cause instanceof IpmiError ? this.#cause : undefined;
    throw new IpmiError('LOGIN_LIMIT', `${cause}: ${messageOf(this.#cause)}`, undefined, details);
  }

  spend(logins = 1): void {
    this.#spent += logins;
    this.#spentAt = performance.now();
  }

  /** The last login failed through no fault of the account. */
  refund(): void {
    this.#spent--;
  }

  /** A session is open, so the BMC holds the tries that led to it against nobody. */
  opened(): void {
    this.#spent = this.#spentBefore + 1;
  }

  /** Why the last login or its session came to nothing. */
  blame(cause: unknown): void {
    this.#cause = cause;
  }

  restore(): void {
    this.#spent = 0;
  }
}
