import { randomInt } from 'node:crypto';
import type { Command, Response } from '../../ipmi/command.js';
import type { Workaround } from '../../ipmi/connection.js';
import type { DiscardReason } from '../../ipmi/errors.js';
import { activateSession, type Activation, type Challenge } from '../../ipmi/session-commands.js';
import type { AskOptions, Match, Question } from '../session/channel.js';
import type { Discards } from '../session/discards.js';
import { LanEnvelope } from '../session/envelope.js';
import type { LoginContext } from '../session/login.js';
import { Session } from '../session/session.js';
import { framer, type LooseResponse } from '../session/sessionless.js';
import {
  AUTH_TYPE_NUMBERS,
  coversMessage,
  decodeLanPacket,
  encodeLanPacket,
  hasValidAuthCode,
  LAN_KEY_BYTES,
  supermicroKey,
  type ReceivedLanPacket,
} from '../wire/lan-packet.js';
import { padded } from '../wire/rmcp.js';

interface Terms {
  readonly authType: number;
  readonly level: number;
  /** From the capabilities, which anyone could have sent. */
  readonly perMessageAuthDisabled: boolean;
}

/** Activate Session, for one challenge (IPMI 2.0, 22.17). */
export class LanActivation {
  readonly command: Command<Activation>;
  readonly #context: LoginContext;
  readonly #terms: Terms;
  readonly #temporaryId: number;
  readonly #key: Buffer;
  readonly #discards: Discards;
  /** Our only contribution to the session that its signatures cover. */
  readonly #firstReply = randomInt(1, 2 ** 31);
  #disbelieved: Response | undefined;

  /** `discards` is told of the replies that would have opened a session, had they been believed. */
  constructor(
    context: LoginContext,
    terms: Terms,
    { temporaryId, challenge }: Challenge,
    discards: Discards,
  ) {
    const { password = '', oem } = context.connection;
    const plainKey = padded(password, LAN_KEY_BYTES);
    const echoed = oem === 'supermicro' ? Buffer.alloc(challenge.length) : challenge;
    this.command = activateSession(terms.authType, terms.level, echoed, this.#firstReply);
    this.#context = context;
    this.#terms = terms;
    this.#temporaryId = temporaryId;
    this.#key = oem === 'supermicro' ? supermicroKey(plainKey, challenge) : plainKey;
    this.#discards = discards;
  }

  async ask(options: AskOptions): Promise<Response | undefined> {
    const { channel } = this.#context;
    const nextFrame = framer(this.command);
    const matches: Match<Response>[] = [];
    const next = (): Question<Response> => {
      const { message, answerIn } = nextFrame();
      const packet = { authType: this.#terms.authType, sessionId: this.#temporaryId, sequence: 0, message };
      const match: Match<Response> = (datagram) => this.#verified(datagram, answerIn);
      matches.push(match);
      return { datagram: encodeLanPacket(packet, this.#key), match };
    };
    const first = await channel.ask(next, options);
    if (!first) await this.#closeDisbelieved();
    if (!first || first.code === 0) return first;
    // Anyone could have sent a refusal, so it counts only if nothing better follows.
    const success: Match<Response> = (datagram) =>
      matches.map((match) => match(datagram)).find((reply) => reply?.code === 0);
    return (await channel.wait(success, channel.pace.briefMs)) ?? first;
  }

  sessionOf(activation: Activation): Session {
    const { authType, perMessageAuthDisabled } = this.#terms;
    const acceptsUnsigned = activation.authType === AUTH_TYPE_NUMBERS.none;
    const envelope = new LanEnvelope({
      ...activation,
      authType,
      key: this.#key,
      firstReply: this.#firstReply,
      mayOmitCodes: perMessageAuthDisabled || acceptsUnsigned,
      acceptsUnsigned,
      ignoresCodes: this.#has('noauthcodecheck'),
    });
    return new Session(this.#context.channel, envelope, this.#context.connection);
  }

  #verified(datagram: Buffer, answerIn: Match<LooseResponse>): Response | undefined {
    const packet = decodeLanPacket(datagram);
    const response = packet && answerIn(packet.message);
    // A BMC that refuses the password cannot sign its refusal with it.
    const fault = response?.code === 0 && packet && this.#faultOf(packet, response);
    if (!fault) return response;
    this.#disbelieved = response;
    this.#discards.note(fault);
    return this.#context.channel.discard(fault);
  }

  #faultOf(packet: ReceivedLanPacket, { addsUp }: LooseResponse): DiscardReason | undefined {
    const valid = packet.authType === this.#terms.authType && hasValidAuthCode(packet, this.#key);
    if (!valid && !this.#has('noauthcodecheck')) return 'AUTH_CODE';
    const intact = addsUp || (valid && coversMessage(packet.authType));
    return intact || this.#has('nochecksumcheck') ? undefined : 'CHECKSUM';
  }

  /** Believed or not, such a session holds one of the BMC's few slots. */
  async #closeDisbelieved(): Promise<void> {
    const data = this.#disbelieved?.data;
    if (!data || data.length < this.command.minLength) return;
    await this.#context.channel.aside(() => this.sessionOf(this.command.parse(data)).close(1));
  }

  #has(workaround: Workaround): boolean {
    return this.#context.connection.workarounds?.includes(workaround) === true;
  }
}
