import { NO_DATA, type Response } from '../../ipmi/command.js';
import type { Connection } from '../../ipmi/connection.js';
import { IpmiError, messageOf } from '../../ipmi/errors.js';
import { getAuthCapabilities } from '../../ipmi/session-commands.js';
import type { AskOptions, Channel } from './channel.js';
import { Discards } from './discards.js';
import { logInLan } from '../lan/login.js';
import { logInLanplus } from '../lanplus/login.js';
import type { LoginBudget } from './login-budget.js';
import { isPassThrough, levelName, loginError, wantedLevel, type Login } from './login.js';
import type { Resolver } from '../network/resolver.js';
import type { Session } from './session.js';
import { askOutside } from './sessionless.js';

/** By then a BMC has dropped an idle session by itself. */
const SESSION_EXPIRY_MS = 90_000;
/** How often a BMC is called that has just been silent for longer than any reply takes. */
const LAST_CALLS = 2;
const NO_CAPABILITIES: Response = { code: 0xc1, data: NO_DATA };

/** Finds the BMC and logs in, remembering the address and the cipher suite that worked. */
export class Dialer {
  readonly budget: LoginBudget;
  readonly #channel: Channel;
  readonly #connection: Connection;
  readonly #resolver: Resolver;
  #addresses: string[] = [];
  #mustResolve = true;
  #failures = 0;
  #suite: number | undefined;
  #abandoned: Session | undefined;
  #seemsDead = false;

  constructor(channel: Channel, connection: Connection, resolver: Resolver, budget: LoginBudget) {
    this.budget = budget;
    this.#channel = channel;
    this.#connection = connection;
    this.#resolver = resolver;
  }

  /** Takes a session that has fallen silent. It is closed when the BMC is next heard, to free its slot. */
  abandon(session: Session): void {
    this.#abandoned = session;
    this.#seemsDead = this.#channel.seemsDead;
  }

  async closeAbandoned(ms?: number): Promise<void> {
    const session = this.#abandoned;
    this.#abandoned = undefined;
    await session?.close(1, ms);
  }

  async logIn(): Promise<Login> {
    if (this.#abandoned && performance.now() - this.#abandoned.heardAt > SESSION_EXPIRY_MS)
      this.#abandoned = undefined;
    const context = { channel: this.#channel, connection: this.#connection, budget: this.budget };
    this.budget.begin();
    try {
      if (this.#mustResolve) await this.#resolve();
      const capabilities = await (isPassThrough(this.#connection) ? this.#connectUnasked() : this.#reach());
      await this.closeAbandoned();
      const login = await (this.#connection.interface === 'lan'
        ? logInLan(context, capabilities)
        : logInLanplus(context, capabilities, this.#suite));
      this.budget.opened();
      this.#suite = login.suite;
      this.#channel.tracer(1)?.trace(`logged in as ${levelName(login.level)} with ${login.method}`);
      return login;
    } catch (error) {
      this.#channel.tracer(1)?.trace(`login failed: ${messageOf(error)}`);
      this.budget.blame(error);
      this.#mustResolve = true;
      this.#failures++;
      // A new socket follows a change of our own address; but a session is closed from its own port.
      if (!this.#abandoned) this.#channel.disconnect();
      throw error;
    }
  }

  async #resolve(): Promise<void> {
    const { host, family = 0 } = this.#connection;
    if (!host) throw new IpmiError('UNRESOLVED', 'no host is given; name the BMC with -H');
    try {
      this.#addresses = await this.#channel.during(this.#resolver.resolve(host, family));
      this.#mustResolve = false;
    } catch (error) {
      // While DNS is down, the addresses that it gave before are the best guess.
      if (this.#addresses.length === 0 || (error instanceof IpmiError && error.code === 'CLOSED'))
        throw error;
    }
  }

  /** For a BMC that cannot be asked whether it is there. Each login that follows a failure moves on. */
  async #connectUnasked(): Promise<Response> {
    const address = this.#addresses[this.#failures % this.#addresses.length]!;
    await this.#channel.connect(address).catch((error: unknown) => {
      throw loginError('NO_ANSWER', 'reachability', `cannot send to ${address}: ${messageOf(error)}`);
    });
    return NO_CAPABILITIES;
  }

  /** How each address is asked, pass by pass. With several, one that is dead must not hold up the others. */
  #passes(): AskOptions[] {
    const { pace } = this.#channel;
    const ms = pace.timeoutMs();
    const seemsDead = this.#seemsDead;
    this.#seemsDead = false;
    if (seemsDead) return [{ sends: Math.min(LAST_CALLS, pace.attempts), ms }];
    if (this.#addresses.length === 1 || pace.attempts === 1) return [{}];
    return [{ sends: 1, ms }, { sends: pace.attempts - 1 }];
  }

  /** Tries each address in turn until one answers, and gives its authentication capabilities. */
  async #reach(): Promise<Response> {
    const channel = this.#channel;
    const request = getAuthCapabilities(wantedLevel(this.#connection), this.#connection.interface !== 'lan');
    const failures = new Map<string, string>();
    const discards = new Discards();
    for (const pass of this.#passes()) {
      for (const address of this.#addresses.filter((each) => !failures.has(each))) {
        try {
          await channel.connect(address);
        } catch (error) {
          failures.set(address, messageOf(error));
          continue;
        }
        const capabilities = await askOutside(channel, request, { endsOnRefusal: true, ...pass });
        if (capabilities) {
          this.#addresses = [...new Set([address, ...this.#addresses])];
          return capabilities;
        }
        if (channel.discards.reason) discards.note(channel.discards.reason, channel.discards.count);
        if (channel.refused) failures.set(address, 'nothing listens there');
      }
    }
    channel.pace.forget();
    const causes = failures.size > 0 ? ` (${[...new Set(failures.values())].join('; ')})` : '';
    const where = `${this.#addresses.join(' or ')} port ${channel.port}${causes}`;
    const advice = 'check the address, and that IPMI over LAN is on';
    throw discards.error('NO_ANSWER', `no answer from ${where}`, advice, 'reachability');
  }
}
