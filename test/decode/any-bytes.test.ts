import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeRecord } from '../../src/decode/decode.js';
import { SEVERITIES } from '../../src/decode/event.js';
import { SEL_FIELDS } from '../../src/decode/fields.js';
import { Sensors } from '../../src/decode/sensors.js';
import { patched } from './support.js';

const bytes = (minLength: number, maxLength = minLength) =>
  fc.uint8Array({ minLength, maxLength, size: 'max' }).map((array) => Buffer.from(array));

/** Random bytes seldom reach the tables, so most records get a type that has one. */
const records = fc.oneof(
  bytes(16),
  fc
    .tuple(
      bytes(16),
      fc.oneof(fc.nat(0x2c), fc.constantFrom(0xc2, 0xd0, 0xf0, 0xf1, 0xf3)),
      fc.constantFrom(1, 3, 7, 0x6f, 0xef),
    )
    .map(([record, sensorType, eventType]) => patched(record, { 2: 2, 10: sensorType, 12: eventType })),
  fc
    .tuple(bytes(16), fc.constantFrom(0xdc, 0xdd, 0xde, 0xf0))
    .map(([record, type]) => patched(record, { 2: type, 7: 0x37, 8: 1, 9: 0 })),
);

const machines = fc.record({
  manufacturer: fc.constantFrom(undefined, 343, 674, 10876),
  product: fc.constantFrom(undefined, 0x70, 0x100, 0x824),
  picmg: fc.boolean(),
  late: fc.boolean(),
  utc: fc.boolean(),
  timezone: fc.constantFrom('UTC', 'Asia/Kolkata'),
});

/** A record of random bytes that describes the event's sensor. */
function describing(event: Buffer, type: number, body: Buffer) {
  const key = { 3: type, 4: body.length - 5, 5: event[7]!, 6: event[8]!, 7: event[11]! };
  return patched(body, { ...key, [type === 3 ? 10 : 12]: event[10]! });
}

it('makes one clean event of any 16 bytes, whatever the SDR holds', () => {
  fc.assert(
    fc.property(
      records,
      machines,
      fc.nat(3),
      bytes(13, 70),
      bytes(0, 200),
      (record, machine, type, body, junk) => {
        const sensors = new Sensors(Buffer.concat([describing(record, type, body), junk]));
        const { kind, text, severity, fields } = decodeRecord(record, { ...machine, sensors });
        const values = Object.values(fields);

        expect([kind, fields.raw]).toEqual(['sel', record.toString('hex')]);
        expect(SEVERITIES).toContain(severity);
        expect(text).toMatch(/ sensor |^IPMI Event OEM Record |^Linux kernel panic: /);
        expect([text, ...values].join(' ')).not.toMatch(
          /[\p{Cc}\p{Cs}\u2028\u2029]|undefined|NaN|Infinity|\[\] /u,
        );
        expect(SEL_FIELDS).toEqual(expect.arrayContaining(Object.keys(fields)));
        expect(sensors.knows(record) || fields.sensornumber !== undefined).toBe(true);
      },
    ),
    { numRuns: 1500 },
  );
});
