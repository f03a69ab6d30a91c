import type { Command, Response } from '../../ipmi/command.js';
import { describeCompletion, hexByte, INSUFFICIENT_PRIVILEGE } from '../../ipmi/completion.js';
import type { AuthType, Connection } from '../../ipmi/connection.js';
import { messageOf, type IpmiError } from '../../ipmi/errors.js';
import {
  getAuthCapabilities,
  getSessionChallenge,
  type AuthCapabilities,
  type Challenge,
} from '../../ipmi/session-commands.js';
import type { Channel } from '../session/channel.js';
import { resultOf } from '../client.js';
import { Discards } from '../session/discards.js';
import { LanActivation } from './activation.js';
import {
  badPassword,
  loginError,
  loginRefused,
  privilegeRefused,
  raisePrivilege,
  sessionsFull,
  silentAt,
  steppingDown,
  unknownUser,
  USER_LEVEL,
  userBytes,
  wantedLevel,
  type Login,
  type LoginContext,
} from '../session/login.js';
import { Session } from '../session/session.js';
import { askOutside, measureLoss } from '../session/sessionless.js';
import { AUTH_TYPE_NUMBERS, coversMessage } from '../wire/lan-packet.js';

/** ipmitool's order. */
const STRONGEST_FIRST: readonly AuthType[] = ['md5', 'md2', 'password', 'oem', 'none'];
const INVALID_FIELD = 0xcc;
/** Completion codes of a BMC that is busy, starting or unwell, and says nothing of the account. */
const PASSING = [0xc0, 0xc3, 0xce, 0xd1, 0xd2, 0xd5, 0xff];

/** Silence means a wrong password once loss would explain it less often than this. */
const CHANCE_OF_LOSS = 1e-4;
/** A BMC may count each activation as a failed login. So few are sent, unless datagrams are getting lost. */
const FIRST_ACTIVATIONS = 3;
const MOST_ACTIVATIONS = 14;

/** Logs in with IPMI 1.5 (IPMI 2.0, 6.12.7). `capabilities` is the BMC's answer for the wanted level. */
export function logInLan(context: LoginContext, capabilities: Response): Promise<Login> {
  const { channel, connection } = context;
  const wanted = wantedLevel(connection);
  return steppingDown(context, wanted, async (level) => {
    const command = getAuthCapabilities(level, false);
    const response = level === wanted ? capabilities : await askOutside(channel, command);
    if (!response) throw silentAt(channel, 'cipher', command.name);
    if (response.code === INVALID_FIELD || response.code === INSUFFICIENT_PRIVILEGE)
      throw privilegeRefused(connection, level);
    return new LanLogin(context, level, loginResult(command, response)).run();
  });
}

function signs(type: AuthType): boolean {
  return coversMessage(AUTH_TYPE_NUMBERS[type]);
}

function loginResult<T>(command: Command<T>, response: Response): T {
  try {
    return resultOf(command, response);
  } catch (error) {
    const message = `cannot log in: ${messageOf(error)}; try again, or try -I lanplus`;
    throw loginError('LOGIN_FAILED', 'login', message);
  }
}

class LanLogin {
  readonly #context: LoginContext;
  readonly #channel: Channel;
  readonly #connection: Connection;
  readonly #level: number;
  readonly #capabilities: AuthCapabilities;
  readonly #offered: readonly AuthType[];
  readonly #authType: AuthType;
  /** Activations that would have opened a session, had they been believed. */
  readonly #disbelieved = new Discards();
  #probes = 0;
  #lostProbes = 0;

  constructor(context: LoginContext, level: number, capabilities: AuthCapabilities) {
    const { oem, authType, workarounds } = context.connection;
    this.#context = context;
    this.#channel = context.channel;
    this.#connection = context.connection;
    this.#level = level;
    this.#capabilities = capabilities;
    this.#offered = STRONGEST_FIRST.filter((type) => capabilities.authTypes & (1 << AUTH_TYPE_NUMBERS[type]));
    const vendors = oem === 'supermicro' || oem === 'quanta' ? 'oem' : undefined;
    // Anyone could have sent the list, so it cannot take a BMC that has signed down to a type that does not.
    const strongest = this.#offered.find((type) => signs(type) || !this.#channel.history.hasSigned);
    this.#authType = authType ?? vendors ?? strongest ?? 'md5';
    // A type that is not offered can crash a BMC, or give the password away for nothing.
    const isAskedFor = this.#authType === vendors || workarounds?.includes('authcap');
    if (isAskedFor || this.#offered.includes(this.#authType)) return;
    // Each level has its own list, and to look at a lower one costs no login.
    throw this.#mayStepDown ? privilegeRefused(this.#connection, level) : this.#authTypeRefused();
  }

  get #mayStepDown(): boolean {
    return this.#level > USER_LEVEL && !this.#connection.privilege;
  }

  /**
   * Most BMCs meet a wrong password with silence. That is told from loss by measuring how many other
   * requests get through.
   */
  async run(): Promise<Login> {
    const { budget } = this.#context;
    let silences = 0;
    for (let round = 0; !budget.isSpent && (silences < MOST_ACTIVATIONS || round < 2); round++) {
      const sends = round === 0 ? Math.min(FIRST_ACTIVATIONS, this.#channel.pace.attempts, budget.left) : 1;
      const result = await this.#activate(await this.#challenge(round > 0), sends, round === 0);
      if (result instanceof Session) {
        const level = await raisePrivilege(this.#context, result, this.#level);
        this.#channel.history.hasSigned ||= result.isSigned && signs(this.#authType);
        return { session: result, level, method: `authentication type ${this.#authType.toUpperCase()}` };
      }
      if (result === 'stale' && (round >= 2 || budget.isSpent))
        throw loginError('LOGIN_FAILED', 'login', 'the BMC keeps forgetting its challenge; try again later');
      if (result === 'stale') continue;
      if (this.#disbelieved.needSetting)
        throw this.#disbelieved.error(
          'BAD_REPLY',
          'no answer to Activate Session can be believed',
          '',
          'login',
        );
      silences += sends;
      const { probes, isLossy } = await measureLoss(this.#channel);
      this.#probes += probes;
      if (isLossy) this.#lostProbes++;
      if (isLossy) budget.refund();
      else budget.spend(sends - 1);
      if (round > 0 && this.#isPasswordWrong(silences))
        throw badPassword(this.#connection, 'the BMC answers everything but Activate Session');
    }
    throw silentAt(this.#channel, 'login', 'Activate Session', 'check the password and the network');
  }

  #isPasswordWrong(silences: number): boolean {
    if (this.#authType === 'none' || this.#disbelieved.reason) return false;
    // A slow BMC leaves no time for as many probes as the estimate needs.
    if (this.#lostProbes === 0) return silences > FIRST_ACTIVATIONS;
    const cautiousLoss = (this.#lostProbes + 2) / (this.#probes + 2);
    return cautiousLoss ** silences < CHANCE_OF_LOSS;
  }

  /** If the network doubles the request, only the later challenge may be valid: hence `takeLast`. */
  async #challenge(takeLast: boolean): Promise<Challenge> {
    const command = getSessionChallenge(AUTH_TYPE_NUMBERS[this.#authType], userBytes(this.#connection));
    const response = await askOutside(this.#channel, command, { takeLast });
    if (!response) throw silentAt(this.#channel, 'login', command.name);
    this.#context.budget.spend();
    if (response.code === 0x81 || response.code === 0x82) throw unknownUser(this.#connection);
    if (response.code === INVALID_FIELD) throw this.#authTypeRefused();
    return this.#resultOf(command, response);
  }

  async #activate(
    challenge: Challenge,
    sends: number,
    isPatient: boolean,
  ): Promise<Session | 'stale' | 'silent'> {
    const { perMessageAuthDisabled } = this.#capabilities;
    const terms = { authType: AUTH_TYPE_NUMBERS[this.#authType], level: this.#level, perMessageAuthDisabled };
    const activation = new LanActivation(this.#context, terms, challenge, this.#disbelieved);
    const response = await activation.ask({
      sends,
      ms: isPatient ? undefined : this.#channel.pace.timeoutMs(),
    });
    if (!response) return 'silent';
    if (response.code === 0x84 || response.code === 0x85) return 'stale';
    this.#throwIfRefused(response.code);
    return activation.sessionOf(this.#resultOf(activation.command, response));
  }

  /** IPMI 2.0, table 22-22. */
  #throwIfRefused(code: number): void {
    if (code >= 0x81 && code <= 0x83) {
      this.#context.budget.refund();
      throw sessionsFull('login');
    }
    if (code === 0x86 || code === INSUFFICIENT_PRIVILEGE)
      throw privilegeRefused(this.#connection, this.#level);
    if (code !== INVALID_FIELD) return;
    throw this.#offered.includes(this.#authType) ? badPassword(this.#connection) : this.#authTypeRefused();
  }

  #resultOf<T>(command: Command<T>, response: Response): T {
    const { code } = response;
    if (code === 0 || PASSING.includes(code)) return loginResult(command, response);
    const refusal = `${command.name}: ${describeCompletion(code)} (${hexByte(code)})`;
    throw loginRefused(this.#connection, 'login', refusal);
  }

  #authTypeRefused(): IpmiError {
    const offered = this.#offered.map((type) => type.toUpperCase()).join(', ');
    if (!offered && this.#mayStepDown) return privilegeRefused(this.#connection, this.#level);
    const remedy = offered ? `it offers ${offered}; choose with -A` : 'it offers none; try -I lanplus';
    const override = this.#offered.includes(this.#authType)
      ? ''
      : ', or add authcap to -o if its list is wrong';
    const cause = `the BMC refuses ${this.#authType.toUpperCase()}`;
    return loginError('NO_CIPHER', 'cipher', `no common authentication type: ${cause}; ${remedy}${override}`);
  }
}
