import { createCipheriv, createDecipheriv, type Cipher, type Decipher } from 'node:crypto';
import { fillRandom } from './random.js';

const BLOCK = 16;
const UNUSED_IV = Buffer.alloc(BLOCK);

/**
 * AES-CBC-128 payloads (IPMI 2.0, 13.29). In CBC each block is the IV of the next, so one cipher object
 * serves a whole session: the IV goes through it as a first block.
 */
export class PayloadCipher {
  readonly #cipher: Cipher;
  readonly #decipher: Decipher;

  /** `k2` is the session's second derived key. */
  constructor(k2: Buffer) {
    const key = k2.subarray(0, BLOCK);
    this.#cipher = createCipheriv('aes-128-cbc', key, UNUSED_IV).setAutoPadding(false);
    this.#decipher = createDecipheriv('aes-128-cbc', key, UNUSED_IV).setAutoPadding(false);
  }

  /** The IV, which is a random block encrypted, and then the ciphertext. */
  encrypt(payload: Buffer): Buffer {
    const padding = BLOCK - 1 - (payload.length % BLOCK);
    const plain = Buffer.allocUnsafe(BLOCK + payload.length + padding + 1);
    fillRandom(plain, 0, BLOCK);
    plain.set(payload, BLOCK);
    for (let count = 1; count <= padding; count++) plain[BLOCK + payload.length + count - 1] = count;
    plain[plain.length - 1] = padding;
    return this.#cipher.update(plain);
  }

  decrypt(payload: Buffer): Buffer | undefined {
    // A partial block would stay in the decipher and spoil every later packet.
    if (payload.length < 2 * BLOCK || payload.length % BLOCK !== 0) return undefined;
    const plain = this.#decipher.update(payload);
    const end = plain.length - 1 - plain[plain.length - 1]!;
    return end < BLOCK ? undefined : plain.subarray(BLOCK, end);
  }
}
