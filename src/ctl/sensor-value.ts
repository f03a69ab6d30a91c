import { rawToValue, type Conversion } from '../ipmi/sensor-conversion.js';

/** `10 ** -4` is a hair below 0.0001 in Node, which rounds 2.5435 the other way than C does. */
function powerOfTen(exponent: number): number {
  return Number(`1e${exponent}`);
}

/** `rawToValue`, to the last bit as ipmitool has it. */
export function sensorValue(conversion: Conversion, raw: number): number | undefined {
  const unscaled = { ...conversion, bExponent: 0, resultExponent: 0 };
  const b = conversion.b * powerOfTen(conversion.bExponent);
  const sum = rawToValue({ ...unscaled, b, linearization: 0 }, raw);
  if (sum === undefined) return undefined;
  return rawToValue({ ...unscaled, m: 0, b: sum * powerOfTen(conversion.resultExponent) }, 0);
}
