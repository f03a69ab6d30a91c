import assert from 'node:assert/strict';

/** `Error` stands for a plain one that we threw, not for a subclass or one of Node's, which has a code. */
export function isRefusal(error, types) {
  return types.some((type) =>
    type === Error ? error?.constructor === Error && !('code' in error) : error instanceof type,
  );
}

/** For a check that goes on after a refusal. Resolves with undefined for one. */
export async function unlessRefused(types, work) {
  try {
    return await work();
  } catch (error) {
    if (!isRefusal(error, types)) throw error;
    assertClean(error.message);
    return undefined;
  }
}

/** Nothing in it can end a line or drive a terminal. */
export function assertOneLine(text) {
  assert.doesNotMatch(text, /[^\P{Cc}\t]|[\u2028\u2029]/u);
}

/** One line, without the traces of a read past the end. */
export function assertClean(text) {
  assertOneLine(text);
  assert.doesNotMatch(text, /undefined|NaN|Infinity|\[object |\p{Cs}/u);
}

/** `assertClean` for every string and number within. */
export function assertCleanValues(value) {
  if (typeof value === 'string' || typeof value === 'number') assertClean(String(value));
  else if (value && !ArrayBuffer.isView(value)) Object.values(value).forEach(assertCleanValues);
}
