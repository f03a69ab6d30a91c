const FULL = 0x01;
const COMPACT = 0x02;
const SHORTEST = new Map([
  [FULL, 48],
  [COMPACT, 32],
]);

/** Whether a record describes a readable sensor with this owner, LUN and number. */
export function describes(record: Buffer, owner: number, lun: number, number: number): boolean {
  const type = record.readUInt8(3);
  if (record.length < (SHORTEST.get(type) ?? Infinity)) return false;
  const count = type === COMPACT ? Math.max(1, record.readUInt8(23) & 0x0f) : 1;
  const first = record.readUInt8(7);
  return (
    record[5] === owner && (record.readUInt8(6) & 3) === lun && number >= first && number < first + count
  );
}

/** A sensor's changing state, which starts as its record says (IPMI 2.0, 43.1 and 43.2). Values are raw. */
export class Sensor {
  readonly sensorType: number;
  readonly eventType: number;
  readonly readable: number;
  readonly settable: number;
  /** In the order of `THRESHOLDS`. */
  readonly thresholds: number[];
  hysteresis: Buffer;
  reading: number;
  /** A discrete sensor's asserted states, a bit each. */
  states = 0;
  available = true;
  /** Bit 7 is "events enabled", bit 6 "scanning enabled". */
  enables = 0xc0;
  assertionEvents: number;
  deassertionEvents: number;
  readonly #signed: boolean;

  constructor(record: Buffer) {
    const full = record[3] === FULL;
    this.sensorType = record.readUInt8(12);
    this.eventType = record.readUInt8(13);
    const eventMask = this.hasThresholds ? 0x0fff : 0x7fff;
    this.assertionEvents = record.readUInt16LE(14) & eventMask;
    this.deassertionEvents = record.readUInt16LE(16) & eventMask;
    this.readable = full && this.hasThresholds ? record.readUInt8(18) & 0x3f : 0;
    this.settable = full && this.hasThresholds ? record.readUInt8(19) & 0x3f : 0;
    this.thresholds = full ? [...record.subarray(36, 42)].reverse() : [0, 0, 0, 0, 0, 0];
    this.hysteresis = full ? record.subarray(42, 44) : record.subarray(25, 27);
    this.reading = full ? record.readUInt8(31) : 0;
    this.#signed = record.readUInt8(20) >> 6 !== 0;
  }

  get hasThresholds(): boolean {
    return this.eventType === 0x01;
  }

  /** The thresholds that the reading is at or beyond, a bit each. */
  get crossed(): number {
    const value = (raw: number): number => (this.#signed ? (raw << 24) >> 24 : raw);
    const bits = this.thresholds.map((threshold, bit) => {
      const excess = value(this.reading) - value(threshold);
      return (bit < 3 ? excess <= 0 : excess >= 0) ? 1 << bit : 0;
    });
    return bits.reduce((mask, bit) => mask | bit) & this.readable;
  }

  /** The event offsets that are now asserted, a bit each. */
  get asserted(): number {
    if (!this.hasThresholds) return this.states;
    const { crossed } = this;
    return [0, 2, 4, 7, 9, 11].reduce((mask, offset, bit) => mask | (((crossed >> bit) & 1) << offset), 0);
  }
}
