// Runs ipmievctl's commands within this process.
import fc from 'fast-check';
import { assertClean, assertCleanValues } from './checks.js';
import { oneOf } from './mutate.js';
import { dispatch } from './product.js';

export const layout = oneOf([
  {},
  { verbosity: 1 },
  { csv: true },
  { csv: true, verbosity: 1 },
  { json: true },
]).chain((flags) => fc.boolean().map((utc) => ({ ...flags, utc })));

/** Thrown when a command has read its words and asks for a BMC that the target does not give it. */
export class NeedsBmc extends Error {}

const assertLines = (...texts) => texts.flatMap((text) => text.split('\n')).forEach(assertClean);
const needsBmc = () => Promise.reject(new NeedsBmc());

/** Whatever the command prints must be clean. `overrides` are members of its context. */
export function runCtl(words, overrides = {}) {
  return dispatch({
    words,
    csv: false,
    json: false,
    utc: true,
    verbosity: 0,
    flags: {},
    signal: new AbortController().signal,
    tracer: { verbosity: 0, trace: assertClean },
    oemMap: () => undefined,
    host: needsBmc,
    client: needsBmc,
    print: assertLines,
    printJson: assertCleanValues,
    warn: assertLines,
    progress: assertClean,
    dispatch,
    ...overrides,
  });
}
