// A sensor with a reading, in the layouts of `ipmitool sdr`.
import { wholeOrFixed } from '../../../decode/decimals.js';
import type { FullSensor } from '../../../ipmi/sdr-records.js';
import { rawToValue } from '../../../ipmi/sensor-conversion.js';
import { hasThresholds, type EventState, type Sample } from '../sensor/reader.js';
import { lowerHex, spaced, upperHex, type Row } from '../text/printf.js';
import * as words from '../text/sensor-words.js';

const HIGH_FIRST = ['unr', 'ucr', 'unc', 'lnr', 'lcr', 'lnc'] as const;
const EVENT_CONTROLS = [
  'Per-threshold',
  'Entire Sensor Only',
  'Global Disable Only',
  'No Events From Sensor',
];
const THRESHOLD_ACCESS = ['No Thresholds', undefined, undefined, 'Thresholds Fixed'];
const INITIALIZES_THRESHOLDS = 0x10;
const READING_COLUMNS = 15;

/** For each number format, the raw minimum and maximum that mean "no limit". */
const FULL_RANGES = {
  unsigned: [0x00, 0xff],
  'ones-complement': [0xff, 0x00],
  'twos-complement': [0x80, 0x7f],
  none: [],
};

function valueWithUnit({ value, unit }: Sample): string | undefined {
  return value === undefined ? undefined : `${wholeOrFixed(value, 2)} ${unit}`.slice(0, READING_COLUMNS);
}

function absence({ disabled }: Sample): string {
  return disabled ? 'Disabled' : 'No Reading';
}

export function listLine(sample: Sample): string {
  const { record, raw } = sample;
  const missing = record.kind === 'full' ? absence(sample).toLowerCase() : 'Not Readable';
  const reading =
    raw === undefined ? missing : (valueWithUnit(sample) ?? `0x${lowerHex(words.listedByte(sample))}`);
  return `${record.name.padEnd(16)} | ${reading.padEnd(17)} | ${words.statusOf(sample, 'short')}`;
}

/** The columns that every record has in `sdr elist`. */
export function elistColumns(
  record: Pick<FullSensor, 'name' | 'entity'>,
  number: number,
  status: string,
  text: string,
): string {
  const entity = `${String(record.entity.id).padStart(2)}.${record.entity.instance}`;
  return [record.name.padEnd(16), `${upperHex(number)}h`, status.padEnd(3), entity, text].join(' | ');
}

export function elistLine(sample: Sample): string {
  const { record, raw } = sample;
  const value = valueWithUnit(sample);
  const states = value && hasThresholds(record) ? [] : words.stateNames(sample, sample.states);
  const reading = raw === undefined ? absence(sample) : [...(value ? [value] : []), ...states].join(', ');
  return elistColumns(record, record.number, words.statusOf(sample, 'sided'), reading);
}

function discreteCells(sample: Sample): string[] {
  const { record, raw, value, unit } = sample;
  const [number, entity] = [`${upperHex(record.number)}h`, words.entityNumbers(record.entity)];
  if (raw === undefined) return [number, 'ns', entity, 'No Reading'];
  const lead = value === undefined ? [number] : [wholeOrFixed(value, 2), unit];
  return [...lead, 'ok', entity, words.stateNames(sample, sample.states).join(', ')];
}

function settingCells(sample: Sample): string[] {
  const { record } = sample;
  if (record.kind !== 'full') return Array<string>(11).fill('');
  const thresholds = HIGH_FIRST.map((name) =>
    words.hasThreshold(record.readingMask, name) ? record.thresholds[name] : undefined,
  );
  return [
    record.nominal,
    record.normalMinimum,
    record.normalMaximum,
    ...thresholds,
    record.minimum,
    record.maximum,
  ].map((raw) => (raw === undefined ? '' : words.settingText(sample, raw)));
}

export function csvLine(sample: Sample, style: 'short' | 'sided' | 'long'): string {
  const { record, raw, value, unit, picmg } = sample;
  if (!hasThresholds(record)) return [record.name, ...discreteCells(sample)].join();
  const status = words.statusOf(sample, style);
  const cells = [record.name];
  if (raw === undefined) cells.push('', '', status);
  else cells.push(...(value === undefined ? discreteCells(sample) : [wholeOrFixed(value, 3), unit, status]));
  if (style === 'long') {
    cells.push(words.entityNumbers(record.entity), words.entityTitle(record.entity));
    cells.push(words.typeName(record.sensorType, picmg), ...settingCells(sample));
  }
  return cells.join();
}

function thresholdReading(sample: Sample, raw: number): string {
  const { record, conversion, value, unit } = sample;
  if (record.kind !== 'full') return `0x${upperHex(raw)} `;
  if (!conversion || value === undefined)
    return `0x${upperHex(raw)} (+/- 0x${upperHex(record.conversion.tolerance)}) `;
  return `${wholeOrFixed(value, 3)} (+/- ${wholeOrFixed(words.toleranceOf(conversion), 3)}) ${unit}`;
}

function settingRows(sample: Sample, record: FullSensor): Row[] {
  const text = (raw: number | undefined): string | undefined =>
    raw === undefined ? undefined : words.settingText(sample, raw);
  const shown = record.initialization & INITIALIZES_THRESHOLDS ? record.readingMask : 0;
  return [
    ['Nominal Reading', text(record.nominal)],
    ['Normal Minimum', text(record.normalMinimum)],
    ['Normal Maximum', text(record.normalMaximum)],
    ...HIGH_FIRST.filter((name) => words.hasThreshold(shown, name)).map((name): Row => {
      const title = words.THRESHOLD_TITLES[name];
      return [title.charAt(0) + title.slice(1).toLowerCase(), text(record.thresholds[name])];
    }),
  ];
}

function rangeRows(sample: Sample, { minimum, maximum, conversion }: FullSensor): Row[] {
  const [lowest, highest] = FULL_RANGES[conversion.format];
  const text = (raw: number, unlimited: number | undefined): string =>
    raw === unlimited || rawToValue(conversion, raw) === 0 ? 'Unspecified' : words.settingText(sample, raw);
  return [
    ['Minimum sensor range', text(minimum, lowest)],
    ['Maximum sensor range', text(maximum, highest)],
  ];
}

function maskRows({ record }: Sample): Row[] {
  const names = (mask: number): string =>
    spaced(words.LOW_TO_HIGH.filter((name) => words.hasThreshold(mask, name)));
  const access = THRESHOLD_ACCESS[(record.capabilities >> 2) & 3];
  const compared = ((record.assertionMask >> 12) & 7) | (((record.deassertionMask >> 12) & 7) << 3);
  return [
    ['Readable Thresholds', access ?? names(record.readingMask)],
    ['Settable Thresholds', access ?? names(record.readingMask >> 8)],
    ['Threshold Read Mask', names(compared) || undefined],
  ];
}

export function detailLines(sample: Sample, events: EventState): string[] {
  const { record, raw, picmg } = sample;
  const full = record.kind === 'full' ? record : undefined;
  const type = `${words.typeName(record.sensorType, picmg)} (0x${lowerHex(record.sensorType)})`;
  const control: Row = ['Event Message Control', EVENT_CONTROLS[record.capabilities & 3]];
  const head = [
    `Sensor ID              : ${record.name} (0x${lowerHex(record.number, 1)})`,
    ...words.details([
      ['Entity ID', `${words.entityNumbers(record.entity)} (${words.entityTitle(record.entity)})`],
    ]),
  ];
  if (!hasThresholds(record)) {
    const reading = raw === undefined ? absence(sample) : (valueWithUnit(sample) ?? `${lowerHex(raw, 1)}h`);
    return [
      ...head,
      ...words.details([['Sensor Type (Discrete)', type], ['Sensor Reading', reading], control]),
      ...words.stateList('States Asserted', sample, sample.states),
      ...words.eventLines(sample, events),
      ...words.details([['OEM', upperHex(record.oem, 1)]]),
      '',
    ];
  }
  const body = words.details([
    ['Sensor Type (Threshold)  ', type],
    ['Sensor Reading', raw === undefined ? absence(sample) : thresholdReading(sample, raw)],
    ['Status', raw === undefined ? 'Not Available' : words.statusOf(sample, 'long')],
    ...(full ? settingRows(sample, full) : []),
    ...words.hysteresisRows(sample),
    ...(full ? rangeRows(sample, full) : []),
    control,
    ...maskRows(sample),
  ]);
  return [...head, ...body, ...words.eventLines(sample, events), ''];
}
