import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readIdString } from '../../src/ipmi/sdr-names.js';
import { parseSdr, parseSdrFile } from '../../src/ipmi/sdr.js';
import { parseFactors, rawToValue, valueToRaw, type Conversion } from '../../src/ipmi/sensor-conversion.js';
import { unitText } from '../../src/ipmi/sensor-units.js';

const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const FULL = hex(
  '0100 51 01 2d 2c 61 30 03 82 7f 68 01 01 800a 807a 3838 80 01 00 00 02 00 f6 c0 00 f0 01 19 00 00 7f 80 5f 5a 55 03 05 07 02 01 0000 00 c2 5431',
);
const FRU = hex('0200 51 11 0d 20 03 80 00 00 10 00 0a 01 00 c2 5053');
const CONTROLLER = hex('0300 51 12 0d 2c 06 00 21 000000 2e 01 00 c2 4d45');

describe('records', () => {
  it('parses a full sensor and locators', () => {
    expect(parseSdr(Buffer.concat([FULL, FRU, CONTROLLER]))).toMatchObject([
      {
        kind: 'full',
        id: 1,
        name: 'T1',
        owner: 0x2c,
        channel: 6,
        lun: 1,
        number: 0x30,
        entity: { id: 3, instance: 2, logical: true },
        readingMask: 0x3838,
        nominal: 25,
        normalMaximum: undefined,
        conversion: { format: 'twos-complement', m: 2, b: -10, resultExponent: -1 },
        thresholds: { unr: 95, ucr: 90, unc: 85, lnr: 3, lcr: 5, lnc: 7 },
        hysteresis: { positive: 2, negative: 1 },
      },
      { kind: 'fru-locator', name: 'PS', device: 3, logical: true, entity: { id: 0x0a, instance: 1 } },
      { kind: 'controller-locator', name: 'ME', address: 0x2c, channel: 6, capabilities: 0x21 },
    ]);
  });

  it('keeps a record that is too short for its type, and goes on', () => {
    const kinds = parseSdr(Buffer.concat([hex('0900 51 01 02 2000'), FRU, FULL.subarray(0, 20)])).map(
      ({ kind }) => kind,
    );
    expect(kinds).toEqual(['other', 'fru-locator']);
  });

  it('parses any bytes into records that are a prefix of them', () => {
    const record = fc
      .tuple(fc.constantFrom(1, 2, 3, 0x10, 0x11, 0x12), fc.uint8Array({ maxLength: 70, size: 'max' }))
      .map(([type, body]) => Uint8Array.from([0, 0, 0x51, type, body.length, ...body]));
    fc.assert(
      fc.property(fc.array(fc.oneof(record, fc.uint8Array({ size: 'large' }))), (pieces) => {
        const dump = Buffer.concat(pieces);
        const parsed = Buffer.concat(parseSdr(dump).map(({ raw }) => raw));
        expect(dump.subarray(0, parsed.length).equals(parsed)).toBe(true);
        expect(dump.length - parsed.length).toBeLessThan(260);
      }),
      { numRuns: 500 },
    );
  });

  it.each([
    [Buffer.concat([FRU, FULL.subarray(0, 30)]), 'x.sdr is cut off in the record at offset 18'],
    [Buffer.concat([FRU, FULL.subarray(0, 2)]), 'x.sdr is cut off in the record at offset 18'],
    [
      Buffer.from('Inlet Temp | 21 degrees C | ok\n'),
      'x.sdr is not an SDR dump: no record starts at offset 0',
    ],
    [Buffer.alloc(5_000_000), 'x.sdr is larger than 4 MiB'],
  ])('refuses a bad file (%#)', (dump, message) => {
    expect(() => parseSdrFile(dump, 'x.sdr')).toThrow(message);
  });
});

describe('names', () => {
  it.each([
    ['8-bit text', 'c5 54b0432000', 'T°C '],
    ['a length past the end', 'df 4142', 'AB'],
    ['control characters', 'c4 410a9b42', 'A??B'],
    ["6-bit text, with the specification's example", '83 29dca6', 'IPMI'],
    ['BCD plus', '43 12b3ca', '12-3.'],
    ['UTF-16', '06 4100a9034200', 'AΩB'],
    ['plain text marked as Unicode', '04 46616e00', 'Fan'],
  ])('reads %s', (_, bytes, name) => {
    expect(readIdString(hex(bytes), 0)).toBe(name);
  });
});

describe('numbers', () => {
  const linear: Conversion = { format: 'unsigned', linearization: 0, ...parseFactors(hex('010000000000')) };

  it.each([
    [{}, 0xfe, 254],
    [{ format: 'ones-complement' }, 0xfe, -1],
    [{ format: 'twos-complement' }, 0xfe, -2],
    [parseFactors(hex('fec0 0500 00 f2')), 10, 48],
    ...[Math.log(8), Math.log10(8), 3, Math.exp(8), 1e8, 256, 0.125, 64, 512, Math.sqrt(8), 2].map(
      (value, index) => [{ linearization: index + 1 }, 8, value],
    ),
  ] as [Partial<Conversion>, number, number][])('converts both ways with %j', (change, raw, value) => {
    const conversion = { ...linear, ...change };
    expect(rawToValue(conversion, raw)).toBeCloseTo(value, 9);
    expect(valueToRaw(conversion, value)).toBe(raw);
  });

  it('scales by exact powers of ten, so that a half rounds as in C', () => {
    for (let exponent = -8; exponent <= 7; exponent++) {
      const power = Number(`1e${exponent}`);
      expect(rawToValue({ ...linear, resultExponent: exponent }, 1)).toBe(power);
      expect(rawToValue({ ...linear, b: 1, bExponent: exponent }, 0)).toBe(power);
    }
  });

  it.each([
    [{ base: 18 }, 'RPM'],
    [{ percentage: true }, 'percent'],
    [{ percentage: true, base: 6 }, '% Watts'],
    [{ base: 37, relation: 1, modifier: 23 }, 'liters/minute'],
    [{ base: 6, relation: 2, modifier: 24 }, 'Watts*hour'],
    [{ base: 92 }, 'grams'],
    [{ base: 93 }, 'invalid'],
  ])('spells the unit %j', (units, text) => {
    expect(unitText({ percentage: false, relation: 0, rate: 0, base: 0, modifier: 0, ...units })).toBe(text);
  });
});
