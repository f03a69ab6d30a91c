// A sensor with its present thresholds, in the layouts of `ipmitool sensor`.
import { fixed, wholeOrFixed } from '../../../decode/decimals.js';
import type { Thresholds } from '../../../ipmi/sensor-commands.js';
import { hasThresholds, type EventState, type Sample } from './reader.js';
import { lowerHex, type Row } from '../text/printf.js';
import * as words from '../text/sensor-words.js';

const UNREADABLE = ' Unable to read sensor: Device Not Present';

function rawText(raw: number): string {
  return `0x${lowerHex(raw, 1)}`;
}

function thresholdCells(sample: Sample, thresholds: Thresholds = {}): string[] {
  return words.LOW_TO_HIGH.map((name) => {
    const raw = sample.record.kind === 'full' ? thresholds[name] : undefined;
    if (raw === undefined) return 'na';
    return sample.conversion ? words.settingText(sample, raw) : rawText(raw);
  });
}

function readingCells(
  sample: Sample,
  style: 'short' | 'long',
): [reading: string, unit: string, status: string] {
  const { record, raw, value, unit, states } = sample;
  if (raw === undefined) return ['na', hasThresholds(record) ? unit : 'discrete', 'na'];
  if (hasThresholds(record))
    return [value === undefined ? rawText(raw) : fixed(value, 3), unit, words.statusOf(sample, style)];
  if (value !== undefined) return [wholeOrFixed(value, 3), unit, 'ok'];
  return [rawText(raw), 'discrete', `0x${lowerHex(states & 0xff)}${lowerHex(states >> 8)}`];
}

export function tableLine(sample: Sample, thresholds: Thresholds | undefined): string {
  const isDiscrete = sample.raw !== undefined && !hasThresholds(sample.record);
  const [reading, unit, status] = readingCells(
    isDiscrete ? { ...sample, raw: words.listedByte(sample) } : sample,
    'short',
  );
  const cells = thresholdCells(sample, thresholds).map((cell) => cell.padEnd(10));
  return [
    `${sample.record.name.padEnd(16)} `,
    `${reading.padEnd(10)} `,
    `${unit.padEnd(10)} `,
    status.padEnd(6),
    ...cells,
  ].join('| ');
}

export function tableCsvLine(sample: Sample, thresholds: Thresholds | undefined, verbose: boolean): string {
  return [
    sample.record.name,
    ...readingCells(sample, verbose ? 'long' : 'short'),
    ...thresholdCells(sample, thresholds),
  ].join();
}

function readingText({ record, conversion, value, unit }: Sample, raw: number): string {
  if (record.kind !== 'full') return `${rawText(raw)} `;
  if (!conversion || value === undefined)
    return `${rawText(raw)} (+/- ${rawText(record.conversion.tolerance)}) `;
  return `${wholeOrFixed(value, 3)} (+/- ${wholeOrFixed(words.toleranceOf(conversion), 3)}) ${unit}`;
}

function thresholdLines(sample: Sample, thresholds: Thresholds | undefined): string[] {
  if (sample.raw === undefined) return [...words.details([['Sensor Reading', UNREADABLE]]), ''];
  const head = words.details([
    ['Sensor Reading', readingText(sample, sample.raw)],
    ['Status', words.statusOf(sample, 'long')],
  ]);
  if (!thresholds) return [...head, ' Sensor Threshold Settings not available'];
  const cells = sample.record.kind === 'full' ? thresholdCells(sample, thresholds) : [];
  const settings = words.LOW_TO_HIGH.map((name, index): Row => [words.THRESHOLD_TITLES[name], cells[index]]);
  return [...head, ...words.details([...settings, ...words.hysteresisRows(sample)])];
}

function discreteLines(sample: Sample): string[] {
  const { raw, value, unit } = sample;
  if (raw === undefined) return [UNREADABLE];
  return [
    ...words.details([
      ['Sensor Reading', value === undefined ? undefined : `${wholeOrFixed(value, 3)} ${unit}`],
    ]),
    ...words.stateList('States Asserted', sample, sample.states),
  ];
}

/** `events` is given for a threshold sensor. */
export function tableDetails(
  sample: Sample,
  thresholds: Thresholds | undefined,
  events: EventState | undefined,
): string[] {
  const { record, picmg } = sample;
  return [
    `Sensor ID              : ${record.name} (${rawText(record.number)})`,
    ...words.details([
      ['Entity ID', words.entityNumbers(record.entity)],
      [
        events ? 'Sensor Type (Threshold)  ' : 'Sensor Type (Discrete)',
        words.typeName(record.sensorType, picmg),
      ],
    ]),
    ...(events
      ? [...thresholdLines(sample, thresholds), ...words.eventLines(sample, events)]
      : discreteLines(sample)),
    '',
  ];
}
