// Records that are valid in shape, with any values in their fields.
import fc from 'fast-check';
import { byte, bytes, mutatedBytes, oneOf, overwrites } from './mutate.js';
import { PRODUCTS, sim } from './product.js';

const SDR_HEADER_BYTES = 5;
const NAME_OFFSETS = { 0x01: 47, 0x02: 31, 0x03: 16, 0x10: 15, 0x11: 15, 0x12: 15 };
const name = [0xc4, ...Buffer.from('Part')];

export const LOCATORS = [
  sim.sdrRecord(0x10, [0x20, 0xa0, 0, 0, 0, 0x02, 0, 0x07, 1, 0, ...name]),
  sim.sdrRecord(0x11, [0x20, 1, 0x80, 0, 0, 0x10, 0, 0x07, 1, 0, ...name]),
  sim.sdrRecord(0x12, [0x82, 0, 0, 0x29, 0, 0, 0, 0x07, 1, 0, ...name]),
];
const OTHER_RECORDS = [
  sim.sdrRecord(0x08, [7, 1, 0, 3, 1, 3, 2, 0, 0, 0, 0]),
  sim.sdrRecord(0xc0, [0x57, 1, 0]),
];

const sensorType = fc.oneof(
  fc.nat(0x2c),
  oneOf([0x07, 0x0c, 0x10, 0x13, 0xc2, 0xd0, 0xf0, 0xf1, 0xf2, 0xf3]),
  byte,
);
const eventType = fc.oneof(oneOf([0x01, 0x6f]), oneOf([0x6f, 0xef, 0x81]), fc.nat(0x0c), byte);

function patched(original, changes) {
  const copy = Buffer.from(original);
  for (const [at, value] of Object.entries(changes)) if (value !== undefined) copy[at] = value;
  return copy;
}

const sometimes = (arbitrary) => fc.option(arbitrary, { freq: 2, nil: undefined });

const validSdrRecord = fc
  .tuple(
    fc.oneof(
      oneOf(sim.SERVER_SENSORS),
      oneOf([...sim.SERVER_SENSORS.slice(-2), ...LOCATORS, ...OTHER_RECORDS]),
    ),
    sometimes(sensorType),
    sometimes(eventType),
    sometimes(fc.oneof(fc.nat(12), fc.constant(0x70), byte)),
    sometimes(bytes(1, 20)),
  )
  .map(([record, type, event, formulaOrSharing, ownName]) => {
    const typeAt = { 0x01: 12, 0x02: 12, 0x03: 10 }[record[3]];
    const typed = typeAt
      ? patched(record, { [typeAt]: type, [typeAt + 1]: event, 23: formulaOrSharing })
      : record;
    return ownName ? Buffer.concat([typed.subarray(0, NAME_OFFSETS[record[3]]), ownName]) : typed;
  });

/** Its header tells the truth, so that the records after it are still found. */
const sdrRecord = fc
  .oneof({ weight: 4, arbitrary: mutatedBytes(validSdrRecord, overwrites) }, mutatedBytes(validSdrRecord))
  .filter((record) => record.length >= SDR_HEADER_BYTES)
  .map((record) => patched(record, { 2: 0x51, 4: record.length - SDR_HEADER_BYTES }));

export const sdrRecords = fc
  .array(sdrRecord, { minLength: 1, maxLength: 4 })
  .map((records) => records.map((record, index) => patched(record, { 0: index + 1, 1: 0 })));

const standardRecord = fc
  .tuple(
    bytes(16),
    sometimes(oneOf([0x20, 0x33, 0x01])),
    sensorType,
    sometimes(oneOf([0x02, 0x26, 0x27])),
    eventType,
    sometimes(oneOf([0x50, 0xa0, 0xa1, 0xa2, 0xc0, 0xc1, 0xc2, 0xf0, 0x20, 0x80])),
  )
  .map(([record, owner, type, number, event, data1]) =>
    patched(record, { 2: 2, 7: owner, 9: 4, 10: type, 11: number, 12: event, 13: data1 }),
  );

/** The states whose data bytes have a meaning of their own, with both bytes in use. */
const sensorSpecificRecord = fc
  .tuple(standardRecord, fc.noBias(fc.nat(0x2c)), oneOf([0x6f, 0xef]), oneOf([0xf0, 0xa0]), fc.nat(8))
  .map(([record, type, event, use, offset]) => patched(record, { 10: type, 12: event, 13: use | offset }));

const windowsOrLinuxRecord = fc
  .tuple(bytes(16), oneOf([0xdc, 0xdd, 0xde, 0xf0]), oneOf([0x37, 0x57]))
  .map(([record, type, maker]) => patched(record, { 2: type, 7: maker, 8: 1, 9: 0 }));

export const selRecord = fc.oneof(
  { weight: 4, arbitrary: standardRecord },
  { weight: 4, arbitrary: sensorSpecificRecord },
  windowsOrLinuxRecord,
  bytes(16),
);

/** Makes the event one of the sensor that the SDR record describes, if it describes one. */
export function fromSensor(event, record) {
  const typeAt = record[3] === 0x03 ? 10 : 12;
  const kind = { 10: record[typeAt], 12: (event[12] & 0x80) | record[typeAt + 1] };
  return patched(event, { 7: record[5], 8: record[6], 11: record[7], ...kind });
}

const MAKERS = { DELL: [674], INTEL: [343], SUPERMICRO: [10876, 47488] };
const listedMachines = Object.entries(PRODUCTS).map(([family, products]) =>
  fc.record({ manufacturer: oneOf(MAKERS[family.split('_')[0]]), product: oneOf(products) }),
);

/** Every family that has vendor rules, and others. */
export const machine = fc.oneof(
  ...listedMachines,
  fc.record({ manufacturer: oneOf([0, 2, 11, 343, 674, 7244, 10876, 32473]), product: fc.nat(0xffff) }),
);

export const timezone = oneOf(['UTC', 'UTC', 'Asia/Kolkata', 'America/New_York']);
