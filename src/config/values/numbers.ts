import { ConfigError, quote } from '../errors.js';

/** An integer as C spells it: `109`, `0x2c`, or octal `0155`. Anything else is undefined. */
export function parseCNumber(text: string): number | undefined {
  const [, sign, digits] = /^([+-]?)(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.exec(text.trim()) ?? [];
  if (digits === undefined) return undefined;
  const size = /^0\d/.test(digits) ? parseInt(digits, 8) : Number(digits);
  if (!Number.isSafeInteger(size)) return undefined;
  return sign === '-' ? 0 - size : size;
}

/** Like `parseCNumber`, but throws a `ConfigError` unless the number is within the bounds. */
export function cNumberWithin(text: string, min: number, max: number): number {
  const value = parseCNumber(text);
  if (value !== undefined && value >= min && value <= max) return value;
  const hint = /^0\d+$/.test(text.trim()) ? ' (a leading 0 means octal)' : '';
  throw new ConfigError(`${quote(text)} is not a whole number from ${min} to ${max}${hint}`);
}
