import { randomInt, timingSafeEqual } from 'node:crypto';
import type { Connection } from '../../ipmi/connection.js';
import { IpmiError } from '../../ipmi/errors.js';
import { USER_NAME_BYTES } from '../../ipmi/session-commands.js';
import type { AskOptions, Channel, Match, Question } from '../session/channel.js';
import { LanplusEnvelope } from '../session/envelope.js';
import {
  ADMINISTRATOR_LEVEL,
  badPassword,
  loginError,
  silentAt,
  USER_LEVEL,
  userBytes,
  type LoginContext,
} from '../session/login.js';
import {
  handshakeRefusal,
  INVALID_INTEGRITY_CHECK,
  stepOf,
  suiteRefused,
  type HandshakeMessage,
} from './status.js';
import type { LoginBudget } from '../session/login-budget.js';
import { Session } from '../session/session.js';
import {
  decodeLanplusPacket,
  encodeLanplusPacket,
  PayloadType,
  UNPROTECTED,
} from '../wire/lanplus-packet.js';
import {
  LANPLUS_KEY_BYTES,
  openIpmiProtection,
  rakp2Code,
  rakp3Code,
  rakp4Code,
  sessionProtection,
  type KeyExchange,
} from '../wire/rakp.js';
import { fillRandom } from '../wire/random.js';
import { padded } from '../wire/rmcp.js';
import { AUTHENTICATION_ALGORITHMS, type Suite } from '../wire/suites.js';

const NAME_ONLY_LOOKUP = 0x10;
const DIGEST_BYTES = { md5: 16, sha1: 20, sha256: 32 } as const;
const OPEN_RESPONSE_BYTES = 36;
const RAKP2_CODE_OFFSET = 40;
const RAKP4_CODE_OFFSET = 8;
/** The status with which a RAKP 3 gives a session up for no fault of the password. */
const INSUFFICIENT_RESOURCES = 0x01;
/** How long a refusal that anyone could have sent waits to be contradicted. */
const ANONYMOUS_REFUSAL_MS = 1000;

/** A reply to the handshake. Only one that a key vouches for is `verified`; a refusal never is. */
interface Reply {
  readonly status: number;
  readonly payload: Buffer;
  readonly verified: boolean;
  /** It has neither our tag nor our session ID, as OpenBMC's refusals in RAKP 2. */
  readonly anonymous?: boolean;
}

export interface HandshakeOptions {
  readonly open: AskOptions;
  /** How long to wait for RAKP 2 and for RAKP 4. */
  readonly rakpMs: () => number;
  /** If the network doubles RAKP 1, only the later RAKP 2 may be valid. */
  readonly takeLast: boolean;
}

/** A code may be longer than it should be: some BMCs add a byte. */
function startsWith(received: Buffer, code: Buffer): boolean {
  return timingSafeEqual(received.subarray(0, code.length), code);
}

/**
 * One try at Open Session and RAKP 1 to 4, with one suite at one level (IPMI 2.0, 13.17 to 13.24). RAKP 1 and 3
 * are sent once: on OpenBMC a second RAKP 1 draws a new random number, and a second RAKP 3 spoils the key.
 */
export class Handshake {
  /** Without `-L`, it drops to the most that the BMC allows with this suite. */
  level: number;
  /** The last message that was sent. */
  reached: HandshakeMessage = 'Open Session';
  readonly #budget: LoginBudget;
  readonly #channel: Channel;
  readonly #connection: Connection;
  readonly #suite: Suite;
  readonly #consoleSessionId = randomInt(1, 2 ** 30);
  readonly #consoleRandom = Buffer.alloc(16);
  #bmcSessionId = 0;
  /** Never 0, which is what a BMC sends that does not echo it. */
  #tag = randomInt(1, 0x100);

  constructor({ channel, connection, budget }: LoginContext, suite: Suite, level: number) {
    this.#budget = budget;
    this.#channel = channel;
    this.#connection = connection;
    this.#suite = suite;
    this.level = level;
    fillRandom(this.#consoleRandom, 0, this.#consoleRandom.length);
  }

  async run({ open, rakpMs, takeLast }: HandshakeOptions): Promise<Session> {
    await this.#open(open);
    const once = { sends: 1, ms: rakpMs };
    let session: Session | undefined;
    try {
      const exchange = await this.#exchangeRandoms(once, takeLast);
      session = this.#sessionOf(exchange);
      await this.#confirm(exchange, once);
      return session;
    } catch (error) {
      // The slot may be half open, or open with its RAKP 4 lost. Each needs its own goodbye.
      const wrongPassword = error instanceof IpmiError && error.code === 'BAD_PASSWORD';
      const status = wrongPassword ? INVALID_INTEGRITY_CHECK : INSUFFICIENT_RESOURCES;
      this.#channel.send(this.#datagram(PayloadType.rakp3, status, this.#bmcSessionId, []));
      await session?.close(1);
      throw error;
    }
  }

  async #open(options: AskOptions): Promise<void> {
    const { authentication, integrity, confidentiality } = this.#suite;
    const algorithms = [authentication, integrity, confidentiality];
    const proposal = algorithms.map((algorithm, kind) => Buffer.from([kind, 0, 0, 8, algorithm, 0, 0, 0]));
    // Like ipmitool, ask for "the highest there is" in place of Administrator.
    const asked = this.level === ADMINISTRATOR_LEVEL && this.#connection.oem !== 'intelplus' ? 0 : this.level;
    const propose = (): Question<Reply> => {
      this.#tag = (this.#tag % 0xff) + 1;
      return {
        datagram: this.#datagram(PayloadType.openSessionRequest, asked, this.#consoleSessionId, proposal),
        match: this.#matcher(PayloadType.openSessionResponse, OPEN_RESPONSE_BYTES, () => true),
      };
    };
    const { payload } = await this.#step('Open Session', propose, options);
    this.#bmcSessionId = payload.readUInt32LE(8);
    if (algorithms.some((algorithm, kind) => (payload.readUInt8(16 + 8 * kind) & 0x3f) !== algorithm)) {
      this.#channel.send(this.#datagram(PayloadType.rakp3, INSUFFICIENT_RESOURCES, this.#bmcSessionId, []));
      throw suiteRefused([this.#suite.id]);
    }
    const allowed = payload.readUInt8(2) & 0x0f;
    if (!this.#connection.privilege && allowed >= USER_LEVEL) this.level = Math.min(this.level, allowed);
  }

  async #exchangeRandoms(options: AskOptions, takeLast: boolean): Promise<KeyExchange> {
    const user = userBytes(this.#connection);
    const name = this.#connection.oem === 'i82571spt' ? padded(user, USER_NAME_BYTES) : user;
    const body = [this.#consoleRandom, Buffer.from([this.#role(), 0, 0, user.length]), name];
    const algorithm = AUTHENTICATION_ALGORITHMS[this.#suite.authentication];
    const length = RAKP2_CODE_OFFSET + (algorithm ? DIGEST_BYTES[algorithm.hash] : 0);
    const match = this.#matcher(PayloadType.rakp2, length, (payload) =>
      startsWith(payload.subarray(RAKP2_CODE_OFFSET), rakp2Code(this.#keyExchange(payload))),
    );
    const datagram = this.#datagram(PayloadType.rakp1, 0, this.#bmcSessionId, body);
    this.#budget.spend();
    const first = await this.#step('RAKP 1', () => ({ datagram, match }), options);
    if (!first.verified) throw badPassword(this.#connection, 'the BMC holds another');
    const last = takeLast ? await this.#channel.linger(onlyVerified(match)) : undefined;
    return this.#keyExchange((last ?? first).payload);
  }

  async #confirm(exchange: KeyExchange, options: AskOptions): Promise<void> {
    // Intel's BMCs leave the lookup bit out of RAKP 3, and make RAKP 4 with the integrity algorithm.
    const intel = this.#connection.oem === 'intelplus';
    const proof = rakp3Code(intel ? { ...exchange, role: this.level } : exchange);
    const expected = intel && this.#suite.integrity === 0 ? Buffer.alloc(0) : rakp4Code(exchange);
    const match = this.#matcher(PayloadType.rakp4, RAKP4_CODE_OFFSET + expected.length, (payload) =>
      startsWith(payload.subarray(RAKP4_CODE_OFFSET), expected),
    );
    const datagram = this.#datagram(PayloadType.rakp3, 0, this.#bmcSessionId, [proof]);
    if ((await this.#step('RAKP 3', () => ({ datagram, match }), options)).verified) return;
    const cause = exchange.kg ? 'wrong Kg key' : 'the BMC needs a Kg key';
    throw loginError('BAD_PASSWORD', 'login', `${cause}, although the password is right; check -k or -y`);
  }

  /** Throws for silence and for a refusal. What is not verified counts only if nothing better follows. */
  async #step(name: HandshakeMessage, next: () => Question<Reply>, options: AskOptions): Promise<Reply> {
    const channel = this.#channel;
    const { pace } = channel;
    let last: Question<Reply> | undefined;
    this.reached = name;
    const first = await channel.ask(() => (last = next()), options);
    if (!first || !last) throw silentAt(channel, stepOf(name), name);
    const doubtful = !first.verified && (first.anonymous || name !== 'Open Session');
    const ms = Math.max(pace.briefMs, first.anonymous ? Math.min(pace.timeoutMs(), ANONYMOUS_REFUSAL_MS) : 0);
    const reply = (doubtful && (await channel.wait(onlyVerified(last.match), ms))) || first;
    if (reply.status === 0) return reply;
    throw handshakeRefusal(name, reply.status, this.#connection, this.#suite.id, this.level);
  }

  #datagram(payloadType: number, second: number, sessionId: number, body: readonly Buffer[]): Buffer {
    const payload = Buffer.concat([Buffer.from([this.#tag, second, 0, 0, 0, 0, 0, 0]), ...body]);
    payload.writeUInt32LE(sessionId, 4);
    return encodeLanplusPacket({ payloadType, sessionId: 0, sequence: 0, payload }, UNPROTECTED);
  }

  #matcher(payloadType: number, length: number, verify: (payload: Buffer) => boolean): Match<Reply> {
    const ourTag = this.#tag;
    return (datagram) => {
      const packet = decodeLanplusPacket(datagram, UNPROTECTED);
      if (packet?.payloadType !== payloadType) return undefined;
      const { payload } = packet;
      const [tag, status] = payload;
      if (status === undefined) return this.#channel.discard('MALFORMED');
      if (tag !== ourTag && tag !== 0) return undefined;
      const sessionId = payload.length >= 8 ? payload.readUInt32LE(4) : 0;
      const ours = sessionId === this.#consoleSessionId;
      // A refusal may end after its status, or name no session.
      if (status !== 0 && (ours || sessionId === 0))
        return { status, payload, verified: false, anonymous: !ours && tag === 0 };
      if (!ours) return this.#channel.discard('SESSION');
      if (payload.length < length) return this.#channel.discard('MALFORMED');
      return { status, payload, verified: verify(payload) };
    };
  }

  #role(): number {
    return this.level | (this.#connection.lookupByPrivilege ? 0 : NAME_ONLY_LOOKUP);
  }

  #keyExchange(rakp2: Buffer): KeyExchange {
    const { password = '', kg, oem } = this.#connection;
    return {
      suite: this.#suite,
      password: padded(password, LANPLUS_KEY_BYTES),
      kg: kg && padded(kg, LANPLUS_KEY_BYTES),
      consoleSessionId: this.#consoleSessionId,
      bmcSessionId: this.#bmcSessionId,
      consoleRandom: this.#consoleRandom,
      bmcRandom: rakp2.subarray(8, 24),
      bmcGuid: rakp2.subarray(24, RAKP2_CODE_OFFSET),
      // The 82571 leaves the lookup bit out of every hash.
      role: oem === 'i82571spt' ? this.level : this.#role(),
      user: userBytes(this.#connection),
    };
  }

  #sessionOf(exchange: KeyExchange): Session {
    const protection = { alignsPayloadOnly: this.#connection.oem === 'icts', ...sessionProtection(exchange) };
    const alternative = openIpmiProtection(exchange);
    const envelope = new LanplusEnvelope(this.#bmcSessionId, this.#consoleSessionId, protection, alternative);
    return new Session(this.#channel, envelope, this.#connection);
  }
}

function onlyVerified(match: Match<Reply>): Match<Reply> {
  return (datagram) => {
    const reply = match(datagram);
    return reply?.verified ? reply : undefined;
  };
}
