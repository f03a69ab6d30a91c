import { PayloadCipher } from './aes.js';
import { hmacSigner, keyedMd5Signer } from './digest.js';
import type { Protection } from './lanplus-packet.js';
import { AUTHENTICATION_ALGORITHMS, INTEGRITY_ALGORITHMS, KEYED_MD5, type Suite } from './suites.js';

export const LANPLUS_KEY_BYTES = 20;
const MD5_BYTES = 16;

/** What both ends know once RAKP 1 and 2 have been exchanged (IPMI 2.0, 13.31). */
export interface KeyExchange {
  readonly suite: Suite;
  /** Padded to 20 bytes. */
  readonly password: Buffer;
  /** Without it, or when it is all zeros, the password takes its place. */
  readonly kg?: Buffer | undefined;
  readonly consoleSessionId: number;
  readonly bmcSessionId: number;
  readonly consoleRandom: Buffer;
  readonly bmcRandom: Buffer;
  readonly bmcGuid: Buffer;
  /** The whole privilege byte of RAKP 1, with its lookup bit. */
  readonly role: number;
  /** Not padded. */
  readonly user: Buffer;
}

function uint32(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

/** Empty for suite 0, which authenticates nothing. */
function hmac({ authentication }: Suite, key: Buffer, ...parts: Buffer[]): Buffer {
  const algorithm = AUTHENTICATION_ALGORITHMS[authentication];
  const data = Buffer.concat(parts);
  return Buffer.from(algorithm ? hmacSigner(algorithm.hash, key)(data, 0, data.length) : '', 'latin1');
}

function account({ role, user }: KeyExchange): Buffer {
  return Buffer.from([role, user.length, ...user]);
}

export function rakp2Code(exchange: KeyExchange): Buffer {
  const { suite, password, consoleRandom, bmcRandom, bmcGuid } = exchange;
  const ids = [uint32(exchange.consoleSessionId), uint32(exchange.bmcSessionId)];
  return hmac(suite, password, ...ids, consoleRandom, bmcRandom, bmcGuid, account(exchange));
}

export function rakp3Code(exchange: KeyExchange): Buffer {
  const { suite, password, bmcRandom, consoleSessionId } = exchange;
  return hmac(suite, password, bmcRandom, uint32(consoleSessionId), account(exchange));
}

/** The session integrity key, SIK. */
export function sessionKey(exchange: KeyExchange): Buffer {
  const { suite, password, kg, consoleRandom, bmcRandom } = exchange;
  return hmac(suite, kg?.some(Boolean) ? kg : password, consoleRandom, bmcRandom, account(exchange));
}

export function rakp4Code(exchange: KeyExchange): Buffer {
  const { suite, consoleRandom, bmcSessionId, bmcGuid } = exchange;
  const code = hmac(suite, sessionKey(exchange), consoleRandom, uint32(bmcSessionId), bmcGuid);
  return code.subarray(0, AUTHENTICATION_ALGORITHMS[suite.authentication]?.codeBytes);
}

/** K1 or K2 (IPMI 2.0, 13.32). */
function derivedKey(suite: Suite, sik: Buffer, n: 1 | 2, constantBytes = LANPLUS_KEY_BYTES): Buffer {
  return hmac(suite, sik, Buffer.alloc(constantBytes, n));
}

function protectionOf({ suite, password }: KeyExchange, k1: Buffer, k2: Buffer): Protection {
  const integrity = INTEGRITY_ALGORITHMS[suite.integrity];
  return {
    sign:
      integrity &&
      (suite.integrity === KEYED_MD5 ? keyedMd5Signer(password) : hmacSigner(integrity.hash, k1)),
    codeBytes: integrity?.codeBytes ?? 0,
    cipher: suite.confidentiality === 0 ? undefined : new PayloadCipher(k2),
  };
}

/** Signs and encrypts as the suite demands. */
export function sessionProtection(exchange: KeyExchange): Protection {
  const sik = sessionKey(exchange);
  return protectionOf(exchange, derivedKey(exchange.suite, sik, 1), derivedKey(exchange.suite, sik, 2));
}

/**
 * With MD5, OpenIPMI signs with the password in place of K1, and derives K2 from a shorter constant.
 * Undefined for the suites where it agrees with the specification.
 */
export function openIpmiProtection(exchange: KeyExchange): Protection | undefined {
  const { suite, password } = exchange;
  if (AUTHENTICATION_ALGORITHMS[suite.authentication]?.hash !== 'md5') return undefined;
  return protectionOf(exchange, password, derivedKey(suite, sessionKey(exchange), 2, MD5_BYTES));
}
