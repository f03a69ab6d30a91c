import { randomFillSync } from 'node:crypto';

const pool = Buffer.alloc(4096);
let used = pool.length;

/** Writes random bytes. They come from a pool, because asking OpenSSL costs more than a whole packet. */
export function fillRandom(target: Buffer, start: number, length: number): void {
  if (used + length > pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  for (let at = 0; at < length; at++) target[start + at] = pool[used++]!;
}
