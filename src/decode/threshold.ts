import type { SensorRecord } from '../ipmi/sdr-records.js';
import type { StandardRecord } from '../ipmi/sel-record.js';
import { hasFixedFactors, rawToValue } from '../ipmi/sensor-conversion.js';
import { rateText, unitText } from '../ipmi/sensor-units.js';
import { tidy, wholeOrFixed } from './decimals.js';
import { Use, useOf } from './event-data.js';
import { hex } from './names.js';

/** CFM, RPM and Hz. */
const RATE_UNITS: readonly number[] = [17, 18, 19];

interface Measurement {
  /** ipmievd's parenthesis, with a space before it; empty when there is no number to show. */
  readonly text: string;
  readonly details: readonly (string | undefined)[];
  readonly reading?: number | undefined;
  readonly threshold?: number | undefined;
  readonly unit?: string | undefined;
}

/** As ipmievd prints it: a C float, whole or to two decimals. */
function shown(value: number): string {
  const single = Number.isFinite(Math.fround(value)) ? Math.fround(value) : value;
  return wholeOrFixed(single, 2);
}

function comparison(reading: number | undefined, threshold: number | undefined): string | undefined {
  if (reading === undefined) return threshold === undefined ? undefined : `Threshold ${shown(threshold)}`;
  if (threshold === undefined) return `Reading ${shown(reading)}`;
  const [left, right] = [shown(reading), shown(threshold)];
  const sign = Number(left) === Number(right) ? '=' : reading > threshold ? '>' : '<';
  return `Reading ${left} ${sign} Threshold ${right}`;
}

/** The numbers that a threshold event carries: converted where the record says how, raw otherwise. */
export function measure(event: StandardRecord, record: SensorRecord | undefined): Measurement {
  const full = record?.kind === 'full' && hasFixedFactors(record.conversion) ? record : undefined;
  const details: (string | undefined)[] = [];
  const convert = (byte: 2 | 3, raw: number, noun: string): number | undefined => {
    if (useOf(event, byte) !== Use.standard) return undefined;
    const value = full && rawToValue(full.conversion, raw);
    if (value === undefined) details.push(`raw ${noun} ${hex(raw)}`);
    return value;
  };
  const reading = convert(2, event.data2, 'reading');
  const threshold = convert(3, event.data3, 'threshold');
  const numbers = comparison(reading, threshold);
  if (!full || numbers === undefined) return { text: '', details };
  const unit = unitText(full.units);
  const rate = RATE_UNITS.includes(full.units.base) ? undefined : rateText(full.units);
  return {
    text: ` (${numbers} ${unit})`,
    details: [rate, ...details],
    reading: tidy(reading),
    threshold: tidy(threshold),
    unit: rate ? `${unit} ${rate}` : unit,
  };
}
