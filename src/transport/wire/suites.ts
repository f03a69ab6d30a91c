import type { HashName } from './digest.js';

/** The algorithm numbers of one cipher suite, as Open Session carries them. */
export interface Suite {
  readonly id: number;
  /** 0 none, 1 HMAC-SHA1, 2 HMAC-MD5, 3 HMAC-SHA256. */
  readonly authentication: number;
  /** 0 none, 1 HMAC-SHA1-96, 2 HMAC-MD5-128, 3 MD5-128, 4 HMAC-SHA256-128. */
  readonly integrity: number;
  /** 0 none, 1 AES-CBC-128. */
  readonly confidentiality: number;
}

export interface Algorithm {
  readonly hash: HashName;
  /** How much of the digest is sent: in RAKP 4 for authentication, in each packet for integrity. */
  readonly codeBytes: number;
}

export const KEYED_MD5 = 3;

/** IPMI 2.0, table 13-17. */
export const AUTHENTICATION_ALGORITHMS: Readonly<Record<number, Algorithm>> = {
  1: { hash: 'sha1', codeBytes: 12 },
  2: { hash: 'md5', codeBytes: 16 },
  3: { hash: 'sha256', codeBytes: 16 },
};

/** IPMI 2.0, table 13-18. */
export const INTEGRITY_ALGORITHMS: Readonly<Record<number, Algorithm>> = {
  1: { hash: 'sha1', codeBytes: 12 },
  2: { hash: 'md5', codeBytes: 16 },
  [KEYED_MD5]: { hash: 'md5', codeBytes: 16 },
  4: { hash: 'sha256', codeBytes: 16 },
};

/** IPMI 2.0, table 22-20, without the xRC4 suites. */
export const SUITES: readonly Suite[] = (
  [
    [0, 0, 0, 0],
    [1, 1, 0, 0],
    [2, 1, 1, 0],
    [3, 1, 1, 1],
    [6, 2, 0, 0],
    [7, 2, 2, 0],
    [8, 2, 2, 1],
    [11, 2, 3, 0],
    [12, 2, 3, 1],
    [15, 3, 0, 0],
    [16, 3, 4, 0],
    [17, 3, 4, 1],
  ] as const
).map(([id, authentication, integrity, confidentiality]) => ({
  id,
  authentication,
  integrity,
  confidentiality,
}));

export function suiteById(id: number): Suite | undefined {
  return SUITES.find((suite) => suite.id === id);
}
