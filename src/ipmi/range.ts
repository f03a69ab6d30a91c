/** Throws a `RangeError` unless `value` is a whole number within the bounds. Callers may be untyped. */
export function checkRange(what: string, value: unknown, min: number, max: number): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max) return value;
  const given = typeof value === 'string' ? JSON.stringify(value) : String(value);
  throw new RangeError(`${what} must be a whole number from ${min} to ${max}, not ${given}`);
}

/** Throws a `RangeError` unless `value` is one of the choices. */
export function checkChoice<T>(what: string, value: T, choices: readonly T[]): T {
  if (choices.includes(value)) return value;
  throw new RangeError(`${what} must be one of ${choices.join(', ')}, not ${JSON.stringify(value)}`);
}
