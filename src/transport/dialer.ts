import { NO_DATA, type Response } from '../ipmi/command.js';
import type { Connection } from '../ipmi/connection.js';
import { IpmiError, messageOf } from '../ipmi/errors.js';
import { getAuthCapabilities } from '../ipmi/session-commands.js';
import type { Channel } from './channel.js';
import { logInLan } from './lan-login.js';
import { logInLanplus } from './lanplus-login.js';
import { isPassThrough, levelName, wantedLevel, type Login } from './login.js';
import type { Resolver } from './resolver.js';
import type { Session } from './session.js';
import { outsideSession } from './sessionless.js';

/** By then a BMC has dropped an idle session by itself. */
const SESSION_EXPIRY_MS = 90_000;
const NO_CAPABILITIES: Response = { code: 0xc1, data: NO_DATA };

/** Finds the BMC and logs in, remembering the address and the cipher suite that worked. */
export class Dialer {
  readonly #channel: Channel;
  readonly #connection: Connection;
  readonly #resolver: Resolver;
  #addresses: string[] = [];
  #mustResolve = true;
  #failures = 0;
  #suite: number | undefined;
  #abandoned: Session | undefined;

  constructor(channel: Channel, connection: Connection, resolver: Resolver) {
    this.#channel = channel;
    this.#connection = connection;
    this.#resolver = resolver;
  }

  /** Takes a session that has fallen silent. It is closed when the BMC is next heard, to free its slot. */
  abandon(session: Session): void {
    this.#abandoned = session;
  }

  async closeAbandoned(ms?: number): Promise<void> {
    const session = this.#abandoned;
    this.#abandoned = undefined;
    await session?.close(1, ms);
  }

  async logIn(): Promise<Login> {
    if (this.#abandoned && performance.now() - this.#abandoned.heardAt > SESSION_EXPIRY_MS)
      this.#abandoned = undefined;
    try {
      if (this.#mustResolve) await this.#resolve();
      const capabilities = await (isPassThrough(this.#connection) ? this.#connectUnasked() : this.#reach());
      await this.closeAbandoned();
      const login = await (this.#connection.interface === 'lan'
        ? logInLan(this.#channel, this.#connection, capabilities)
        : logInLanplus(this.#channel, this.#connection, capabilities, this.#suite));
      this.#suite = login.suite;
      this.#channel.tracer(1)?.trace(`logged in as ${levelName(login.level)} with ${login.method}`);
      return login;
    } catch (error) {
      this.#channel.tracer(1)?.trace(`login failed: ${messageOf(error)}`);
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
      throw new IpmiError('NO_ANSWER', `cannot send to ${address}: ${messageOf(error)}`);
    });
    return NO_CAPABILITIES;
  }

  /** Tries each address in turn until one answers, and gives its authentication capabilities. */
  async #reach(): Promise<Response> {
    const channel = this.#channel;
    const level = wantedLevel(this.#connection);
    const { datagram, match } = outsideSession(
      getAuthCapabilities(level, this.#connection.interface !== 'lan'),
    );
    const failures = new Map<string, string>();
    for (let round = 0; round < channel.attempts; round++) {
      for (const address of this.#addresses.filter((each) => !failures.has(each))) {
        try {
          await channel.connect(address);
        } catch (error) {
          failures.set(address, messageOf(error));
          continue;
        }
        channel.send(datagram);
        const capabilities = await channel.wait(match, channel.timeoutMs, true);
        if (capabilities) {
          this.#addresses = [...new Set([address, ...this.#addresses])];
          return capabilities;
        }
        if (channel.refused) failures.set(address, 'nothing listens there');
      }
    }
    const causes = failures.size > 0 ? ` (${[...new Set(failures.values())].join('; ')})` : '';
    const where = `${this.#addresses.join(' or ')} port ${channel.port}${causes}`;
    throw new IpmiError(
      'NO_ANSWER',
      `no answer from ${where}; check the address, and that IPMI over LAN is on`,
    );
  }
}
