// What the layouts of `sdr` and `sensor` have in common.
import { fixed } from '../../../decode/decimals.js';
import { entityName, sensorTypeName, statesOf } from '../../../decode/names.js';
import { THRESHOLDS, type Entity } from '../../../ipmi/sdr-records.js';
import type { SensorEvents, ThresholdName } from '../../../ipmi/sensor-commands.js';
import { rawToValue, type Conversion } from '../../../ipmi/sensor-conversion.js';
import { hasThresholds, type EventState, type Sample } from '../sensor/reader.js';
import { hasBit, namesOfBits, rows, spaced, unknownCode, upperHex, type Row } from './printf.js';

export const THRESHOLD_TITLES: Readonly<Record<ThresholdName, string>> = {
  lnr: 'Lower Non-Recoverable',
  lcr: 'Lower Critical',
  lnc: 'Lower Non-Critical',
  unc: 'Upper Non-Critical',
  ucr: 'Upper Critical',
  unr: 'Upper Non-Recoverable',
};

export const LOW_TO_HIGH = ['lnr', 'lcr', 'lnc', 'unc', 'ucr', 'unr'] as const;
const WORST_FIRST = ['lnr', 'unr', 'lcr', 'ucr', 'lnc', 'unc'] as const;
const CROSSINGS = THRESHOLDS.flatMap((name) => [`${name}-`, `${name}+`]);
const RESERVED_ENTITIES = { first: 0x36, last: 0x3f };

/** Rows of a record's details, each after a space. */
export function details(list: readonly Row[]): string[] {
  return rows(23, list, ' ');
}

export function typeName(sensorType: number, picmg: boolean | undefined): string {
  return sensorTypeName(sensorType, picmg) ?? 'Unknown';
}

export function entityNumbers({ id, instance }: Entity): string {
  return `${id}.${instance}`;
}

export function listedEntityName(id: number): string | undefined {
  const isReserved = id >= RESERVED_ENTITIES.first && id <= RESERVED_ENTITIES.last;
  return entityName(id, true) ?? (isReserved ? 'Reserved' : undefined);
}

export function entityTitle({ id }: Entity): string {
  return listedEntityName(id) ?? unknownCode(id);
}

export function hasThreshold(mask: number, name: ThresholdName): boolean {
  return hasBit(mask, THRESHOLDS.indexOf(name));
}

/** `ok`, `ns` for no reading, or the worst threshold that is crossed: `cr`, `ucr` or `Upper Critical`. */
export function statusOf(sample: Sample, style: 'short' | 'sided' | 'long'): string {
  if (sample.raw === undefined) return 'ns';
  const worst = hasThresholds(sample.record) && WORST_FIRST.find((name) => hasThreshold(sample.states, name));
  if (!worst) return 'ok';
  return { short: worst.slice(1), sided: worst, long: THRESHOLD_TITLES[worst] }[style];
}

/** What Debian's ipmitool lists for a sensor without a number: the first byte of its states. */
export function listedByte({ states }: Sample): number {
  return states & 0xff;
}

/** The texts of the states whose bits are set. */
export function stateNames({ record, picmg }: Pick<Sample, 'record' | 'picmg'>, bits: number): string[] {
  return namesOfBits(
    statesOf(record, picmg).map((state) => state?.[0]),
    bits & 0x7fff,
  );
}

export function stateList(title: string, sample: Sample, bits: number): string[] {
  const { record, picmg } = sample;
  if ((bits & 0x7fff) === 0 || statesOf(record, picmg).length === 0) return [];
  const names = stateNames(sample, bits).map((name) => `${' '.repeat(25)}[${name}]`);
  return [...details([[title, typeName(record.sensorType, picmg)]]), ...names];
}

/** A raw setting to three decimals, or in hex if the sensor has no numbers. */
export function settingText({ conversion }: Sample, raw: number): string {
  const value = conversion && rawToValue(conversion, raw);
  return value === undefined ? `0x${upperHex(raw)}` : fixed(value, 3);
}

/** A distance between raw values, to which the offset B does not apply. */
function distance(conversion: Conversion, raw: number): number {
  return rawToValue({ ...conversion, b: 0 }, raw) ?? 0;
}

export function toleranceOf(conversion: Conversion): number {
  return distance(conversion, conversion.tolerance / 2);
}

export function hysteresisRows({ record, conversion }: Sample): Row[] {
  const text = (raw: number): string => {
    const size = conversion && distance(conversion, raw);
    if (raw === 0 || raw === 0xff || size === 0) return 'Unspecified';
    return size === undefined ? `0x${upperHex(raw)}` : fixed(size, 3);
  };
  return [
    ['Positive Hysteresis', text(record.hysteresis.positive)],
    ['Negative Hysteresis', text(record.hysteresis.negative)],
  ];
}

function eventRows(
  sample: Sample,
  events: SensorEvents,
  [flags, on, off]: readonly [string, string, string],
): string[] {
  const { eventsEnabled, assertions, deassertions } = events;
  const lines = details([[flags, eventsEnabled ? undefined : 'Event Messages Disabled']]);
  if (!hasThresholds(sample.record))
    return [...lines, ...stateList(on, sample, assertions), ...stateList(off, sample, deassertions)];
  const crossings = (bits: number): string => spaced(namesOfBits(CROSSINGS, bits));
  return [
    ...lines,
    ...details([
      [on, crossings(assertions)],
      [off, deassertions ? crossings(deassertions) : undefined],
    ]),
  ];
}

export function eventLines(sample: Sample, { status, enabled }: EventState): string[] {
  const lines = status?.unavailable
    ? details([['Event Status', 'Unavailable']])
    : status
      ? eventRows(sample, status, ['Event Status', 'Assertion Events', 'Deassertion Events'])
      : [];
  if (enabled)
    lines.push(...eventRows(sample, enabled, ['Event Enable', 'Assertions Enabled', 'Deassertions Enabled']));
  return lines;
}
