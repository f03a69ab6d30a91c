import { AUTH_TYPE_NUMBERS, decodeLanPacket, encodeLanPacket, hasValidAuthCode } from './wire/lan-packet.js';
import {
  decodeLanplusPacket,
  encodeLanplusPacket,
  PayloadType,
  type Protection,
} from './wire/lanplus-packet.js';
import { nextSequence } from './wire/rmcp.js';

export interface Unsealed {
  readonly sessionId: number;
  readonly sequence: number;
  readonly message: Buffer;
  /** Whether a key vouches for it. */
  readonly signed: boolean;
}

/** Puts frames into the packets of one session, and takes them out. */
export interface Envelope {
  /** The ID that Close Session names. */
  readonly bmcSessionId: number;
  /** The ID that replies carry. */
  readonly replySessionId: number;
  seal(message: Buffer): Buffer;
  /** Undefined unless the datagram is authenticated as the session demands. */
  unseal(datagram: Buffer): Unsealed | undefined;
  /** Where BMCs differ in what they expect, tries the other way. Called only until one has worked. */
  vary(): void;
  /** The session's first reply shows which way it is. */
  settle(first: Unsealed): void;
}

export interface LanSessionKeys {
  readonly authType: number;
  readonly key: Buffer;
  readonly sessionId: number;
  readonly sequence: number;
  /** Whether the BMC says that packets after the login need no authentication. Some say so falsely. */
  readonly mayOmitCodes: boolean;
  readonly startsWithoutCodes: boolean;
}

export class LanEnvelope implements Envelope {
  readonly bmcSessionId: number;
  readonly replySessionId: number;
  readonly #authType: number;
  readonly #key: Buffer;
  #sequence: number;
  #signs: boolean;
  #acceptsUnsigned: boolean;

  constructor(keys: LanSessionKeys) {
    this.bmcSessionId = this.replySessionId = keys.sessionId;
    this.#authType = keys.authType;
    this.#key = keys.key;
    this.#sequence = keys.sequence || 1;
    this.#signs = !keys.startsWithoutCodes;
    this.#acceptsUnsigned = keys.mayOmitCodes;
  }

  seal(message: Buffer): Buffer {
    const sequence = this.#sequence;
    this.#sequence = nextSequence(sequence);
    const authType = this.#signs ? this.#authType : AUTH_TYPE_NUMBERS.none;
    return encodeLanPacket({ authType, sessionId: this.bmcSessionId, sequence, message }, this.#key);
  }

  unseal(datagram: Buffer): Unsealed | undefined {
    const packet = decodeLanPacket(datagram);
    if (!packet) return undefined;
    const { authType, sessionId, sequence, message } = packet;
    const signed = authType !== AUTH_TYPE_NUMBERS.none;
    const allowed = authType === this.#authType || (!signed && this.#acceptsUnsigned);
    return allowed && hasValidAuthCode(packet, this.#key)
      ? { sessionId, sequence, message, signed }
      : undefined;
  }

  vary(): void {
    if (this.#acceptsUnsigned) this.#signs = !this.#signs;
  }

  settle({ signed }: Unsealed): void {
    if (signed && this.#signs) this.#acceptsUnsigned = false;
  }
}

export class LanplusEnvelope implements Envelope {
  readonly bmcSessionId: number;
  readonly replySessionId: number;
  #protection: Protection;
  #alternative: Protection | undefined;
  #sequence = 0;

  constructor(
    bmcSessionId: number,
    consoleSessionId: number,
    protection: Protection,
    alternative?: Protection,
  ) {
    this.bmcSessionId = bmcSessionId;
    this.replySessionId = consoleSessionId;
    this.#protection = protection;
    this.#alternative = alternative;
  }

  seal(payload: Buffer): Buffer {
    const sequence = (this.#sequence = nextSequence(this.#sequence));
    const packet = { payloadType: PayloadType.ipmi, sessionId: this.bmcSessionId, sequence, payload };
    return encodeLanplusPacket(packet, this.#protection);
  }

  unseal(datagram: Buffer): Unsealed | undefined {
    const packet = decodeLanplusPacket(datagram, this.#protection);
    if (packet?.payloadType !== PayloadType.ipmi) return undefined;
    const { sessionId, sequence, payload } = packet;
    return { sessionId, sequence, message: payload, signed: this.#protection.sign !== undefined };
  }

  vary(): void {
    if (this.#alternative) [this.#protection, this.#alternative] = [this.#alternative, this.#protection];
  }

  settle(): void {
    this.#alternative = undefined;
  }
}
