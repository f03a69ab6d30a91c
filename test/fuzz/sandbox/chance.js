// Session IDs, challenges and jitter come from the case's seed.
import crypto from 'node:crypto';

let state = 1;

export function reseed(seed) {
  state = seed || 1;
}

/** Marsaglia's xorshift. */
function random() {
  state ^= state << 13;
  state ^= state >>> 17;
  state ^= state << 5;
  return (state >>> 0) / 2 ** 32;
}

function randomInt(...bounds) {
  const [min, max] = bounds.length === 1 ? [0, ...bounds] : bounds;
  return min + Math.floor(random() * (max - min));
}

const randomBytes = (count) => Buffer.from(Array.from({ length: count }, () => randomInt(0x100)));

export const chanceStandIns = [
  [Math, { random }],
  // The pool of AES vectors outlives a case, so it must hold the same wherever a case finds it.
  [crypto, { randomInt, randomBytes, randomFillSync: (pool) => pool.fill(0x5a) }],
];
