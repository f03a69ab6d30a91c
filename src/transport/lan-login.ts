import { randomInt } from 'node:crypto';
import { BMC_ADDRESS, type Command, type Response } from '../ipmi/command.js';
import type { AuthType, Connection } from '../ipmi/connection.js';
import { IpmiError, messageOf } from '../ipmi/errors.js';
import {
  activateSession,
  getAuthCapabilities,
  getSessionChallenge,
  type AuthCapabilities,
  type Challenge,
} from '../ipmi/session-commands.js';
import type { Channel } from './channel.js';
import { resultOf } from './client.js';
import { LanEnvelope } from './envelope.js';
import {
  badPassword,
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
} from './login.js';
import { Session } from './session.js';
import { framed, outsideSession, signOfLife } from './sessionless.js';
import {
  AUTH_TYPE_NUMBERS,
  decodeLanPacket,
  encodeLanPacket,
  hasValidAuthCode,
  LAN_KEY_BYTES,
  supermicroKey,
} from './wire/lan-packet.js';
import { padded } from './wire/rmcp.js';

/** ipmitool's order. */
const STRONGEST_FIRST: readonly AuthType[] = ['md5', 'md2', 'password', 'oem', 'none'];
const INVALID_FIELD = 0xcc;
const INSUFFICIENT_PRIVILEGE = 0xd4;

/** Silence means a wrong password once loss would explain it less often than this. */
const CHANCE_OF_LOSS = 1e-4;
const MOST_ACTIVATIONS = 14;
const PROBES_PER_ROUND = 10;

/** Logs in with IPMI 1.5 (IPMI 2.0, 6.12.7). `capabilities` is the BMC's answer for the wanted level. */
export function logInLan(channel: Channel, connection: Connection, capabilities: Response): Promise<Login> {
  const wanted = wantedLevel(connection);
  return steppingDown(connection, wanted, async (level) => {
    const command = getAuthCapabilities(level, false);
    const response = level === wanted ? capabilities : await askOutside(channel, command);
    if (response.code === INVALID_FIELD || response.code === INSUFFICIENT_PRIVILEGE)
      throw privilegeRefused(connection, level);
    return new LanLogin(channel, connection, level, loginResult(command, response)).run();
  });
}

async function askOutside(channel: Channel, command: Command<unknown>): Promise<Response> {
  const { datagram, match } = outsideSession(command);
  const response = await channel.ask(datagram, match);
  if (!response) throw silentAt(command.name);
  return response;
}

function loginResult<T>(command: Command<T>, response: Response): T {
  try {
    return resultOf(command, response);
  } catch (error) {
    throw new IpmiError('LOGIN_FAILED', `cannot log in: ${messageOf(error)}; try again, or try -I lanplus`);
  }
}

class LanLogin {
  readonly #channel: Channel;
  readonly #connection: Connection;
  readonly #level: number;
  readonly #capabilities: AuthCapabilities;
  readonly #offered: readonly AuthType[];
  readonly #authType: AuthType;
  #probes = 0;
  #lostProbes = 0;

  constructor(channel: Channel, connection: Connection, level: number, capabilities: AuthCapabilities) {
    this.#channel = channel;
    this.#connection = connection;
    this.#level = level;
    this.#capabilities = capabilities;
    this.#offered = STRONGEST_FIRST.filter((type) => capabilities.authTypes & (1 << AUTH_TYPE_NUMBERS[type]));
    const vendors = connection.oem === 'supermicro' || connection.oem === 'quanta' ? 'oem' : undefined;
    // The capability bits can be wrong, so a type that they leave out is still tried.
    this.#authType = connection.authType ?? vendors ?? this.#offered[0] ?? 'md5';
  }

  /**
   * Most BMCs meet a wrong password with silence. That is told from loss by measuring how many other
   * requests get through.
   */
  async run(): Promise<Login> {
    let silences = 0;
    for (let round = 0; silences < MOST_ACTIVATIONS || round < 2; round++) {
      const sends = round === 0 ? this.#channel.attempts : 1;
      const result = await this.#activate(await this.#challenge(round > 0), sends);
      if (result instanceof Session) {
        const level = await raisePrivilege(this.#channel, this.#connection, result, this.#level);
        return { session: result, level, method: `authentication type ${this.#authType.toUpperCase()}` };
      }
      if (result === 'stale' && round >= 2)
        throw new IpmiError('LOGIN_FAILED', 'the BMC keeps forgetting its challenge; try again later');
      if (result === 'stale') continue;
      silences += sends;
      const loss = await this.#measureLoss();
      if (round > 0 && loss ** silences < CHANCE_OF_LOSS && this.#authType !== 'none')
        throw badPassword(this.#connection, 'the BMC answers everything but Activate Session');
    }
    throw silentAt('Activate Session');
  }

  /** If the network doubles the request, only the later challenge may be valid: hence `takeLast`. */
  async #challenge(takeLast: boolean): Promise<Challenge> {
    const command = getSessionChallenge(AUTH_TYPE_NUMBERS[this.#authType], userBytes(this.#connection));
    const { datagram, match } = outsideSession(command);
    const first = await this.#channel.ask(datagram, match);
    if (!first) throw silentAt(command.name);
    if (first.code === 0x81 || first.code === 0x82) throw unknownUser(this.#connection);
    if (first.code === INVALID_FIELD) throw this.#authTypeRefused();
    const last = takeLast ? await this.#channel.linger(match) : undefined;
    return loginResult(command, last?.code === 0 ? last : first);
  }

  async #activate(
    { temporaryId, challenge }: Challenge,
    sends: number,
  ): Promise<Session | 'stale' | 'silent'> {
    const { password = '', oem, localAddress = BMC_ADDRESS } = this.#connection;
    const authType = AUTH_TYPE_NUMBERS[this.#authType];
    const plainKey = padded(password, LAN_KEY_BYTES);
    const key = oem === 'supermicro' ? supermicroKey(plainKey, challenge) : plainKey;
    const echoed = oem === 'supermicro' ? Buffer.alloc(challenge.length) : challenge;
    const command = activateSession(authType, this.#level, echoed, randomInt(1, 2 ** 31));
    const { message, answerIn } = framed(command);
    const { perMessageAuthDisabled } = this.#capabilities;
    const datagram = encodeLanPacket({ authType, sessionId: temporaryId, sequence: 0, message }, key);
    const verified = (reply: Buffer): Response | undefined => {
      const packet = decodeLanPacket(reply);
      const response = packet && answerIn(packet.message);
      // A BMC that refuses the password cannot sign its refusal with it.
      if (!response || response.code !== 0) return response;
      const allowed =
        packet.authType === authType || (perMessageAuthDisabled && packet.authCode.length === 0);
      return allowed && hasValidAuthCode(packet, key) ? response : undefined;
    };
    const response = await this.#channel.ask(datagram, verified, sends);
    if (!response) return 'silent';
    if (response.code === 0x84 || response.code === 0x85) return 'stale';
    this.#throwIfRefused(response.code);
    const activation = loginResult(command, response);
    const startsWithoutCodes = activation.authType === AUTH_TYPE_NUMBERS.none;
    const mayOmitCodes = perMessageAuthDisabled || startsWithoutCodes;
    const envelope = new LanEnvelope({ ...activation, authType, key, mayOmitCodes, startsWithoutCodes });
    return new Session(this.#channel, envelope, localAddress);
  }

  /** IPMI 2.0, table 22-22. */
  #throwIfRefused(code: number): void {
    if (code >= 0x81 && code <= 0x83) throw sessionsFull();
    if (code === 0x86 || code === INSUFFICIENT_PRIVILEGE)
      throw privilegeRefused(this.#connection, this.#level);
    if (code !== INVALID_FIELD) return;
    throw this.#offered.includes(this.#authType) ? badPassword(this.#connection) : this.#authTypeRefused();
  }

  #authTypeRefused(): IpmiError {
    const offered = this.#offered.map((type) => type.toUpperCase()).join(', ');
    if (!offered && this.#level > USER_LEVEL && !this.#connection.privilege)
      return privilegeRefused(this.#connection, this.#level);
    const remedy = offered ? `it offers ${offered}; choose with -A` : 'it offers none; try -I lanplus';
    const refused = this.#authType.toUpperCase();
    return new IpmiError('NO_CIPHER', `no common authentication type: the BMC refuses ${refused}; ${remedy}`);
  }

  /** A cautious estimate of the share of requests that go unanswered. */
  async #measureLoss(): Promise<number> {
    for (let sent = 0; sent < PROBES_PER_ROUND; sent++) {
      const { datagram, match } = signOfLife();
      this.#channel.send(datagram);
      this.#probes++;
      if (await this.#channel.wait(match, this.#channel.briefMs)) continue;
      this.#lostProbes++;
      break;
    }
    return (this.#lostProbes + 2) / (this.#probes + 2);
  }
}
