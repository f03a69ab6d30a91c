/** IPMI 2.0, 43.1, units 1: how a raw reading is signed. */
export const NUMBER_FORMATS = ['unsigned', 'ones-complement', 'twos-complement', 'none'] as const;

/** IPMI 2.0, 36.3: value = L[(m * raw + b * 10^bExponent) * 10^resultExponent]. */
export interface Conversion {
  readonly format: (typeof NUMBER_FORMATS)[number];
  /** 0 is linear, 1 to 11 name a function, and from 70h the factors change with the reading. */
  readonly linearization: number;
  readonly m: number;
  readonly b: number;
  readonly bExponent: number;
  readonly resultExponent: number;
  /** In half raw counts. */
  readonly tolerance: number;
  /** In hundredths of a percent, times 10^accuracyExponent. */
  readonly accuracy: number;
  readonly accuracyExponent: number;
}

const LINEARIZATIONS: readonly ((x: number) => number)[] = [
  (x) => x,
  Math.log,
  Math.log10,
  Math.log2,
  Math.exp,
  (x) => 10 ** x,
  (x) => 2 ** x,
  (x) => 1 / x,
  (x) => x * x,
  (x) => x * x * x,
  Math.sqrt,
  Math.cbrt,
];

/** `10 ** -4` is a hair below 0.0001 in Node, which rounds 2.5435 the other way than C does. */
function powerOfTen(exponent: number): number {
  return exponent < 0 ? 1 / 10 ** -exponent : 10 ** exponent;
}

function signed(value: number, bits: number): number {
  return (value << (32 - bits)) >> (32 - bits);
}

/** The six bytes from M to the exponents, as a full record and Get Sensor Reading Factors both hold them. */
export function parseFactors(data: Buffer): Omit<Conversion, 'format' | 'linearization'> {
  return {
    m: signed(data.readUInt8(0) | ((data.readUInt8(1) & 0xc0) << 2), 10),
    tolerance: data.readUInt8(1) & 0x3f,
    b: signed(data.readUInt8(2) | ((data.readUInt8(3) & 0xc0) << 2), 10),
    accuracy: (data.readUInt8(3) & 0x3f) | ((data.readUInt8(4) & 0xf0) << 2),
    accuracyExponent: (data.readUInt8(4) >> 2) & 3,
    resultExponent: signed(data.readUInt8(5) >> 4, 4),
    bExponent: signed(data.readUInt8(5) & 0x0f, 4),
  };
}

/** Whether the record's factors hold for every reading. */
export function hasFixedFactors({ linearization }: Conversion): boolean {
  return linearization < LINEARIZATIONS.length;
}

/** A raw byte in the sensor's unit; undefined when the sensor has no number or the formula has no result. */
export function rawToValue(conversion: Conversion, raw: number): number | undefined {
  const { format, m, b, bExponent, resultExponent } = conversion;
  if (format === 'none') return undefined;
  const negative = format !== 'unsigned' && raw >= 0x80;
  const count = negative ? raw - (format === 'ones-complement' ? 0xff : 0x100) : raw;
  const linear = (m * count + b * powerOfTen(bExponent)) * powerOfTen(resultExponent);
  const value = LINEARIZATIONS[conversion.linearization]?.(linear) ?? linear;
  return Number.isFinite(value) ? value : undefined;
}

/** The raw byte whose value is nearest; trying all 256 inverts every formula alike. */
export function valueToRaw(conversion: Conversion, value: number): number | undefined {
  let nearest: number | undefined;
  let least = Infinity;
  for (let raw = 0; raw <= 0xff; raw++) {
    const distance = Math.abs((rawToValue(conversion, raw) ?? NaN) - value);
    if (distance < least) [nearest, least] = [raw, distance];
  }
  return nearest;
}
