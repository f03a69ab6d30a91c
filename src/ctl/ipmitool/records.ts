// Reads a record's sensor, and prints it in the layout that the command and the flags ask for.
import { tidy } from '../../decode/decimals.js';
import { isSensor } from '../../ipmi/sdr-records.js';
import type { Thresholds } from '../../ipmi/sensor-commands.js';
import { rawToValue } from '../../ipmi/sensor-conversion.js';
import type { Context } from '../frame/command.js';
import type { NamedRecord } from './controller.js';
import { hasThresholds, isReadable, type Sample, type SensorReader } from './sensor/reader.js';
import { recordLines, summaryLine } from './sdr/other-text.js';
import { csvLine, detailLines, elistLine, listLine } from './sdr/sensor-text.js';
import { tableCsvLine, tableDetails, tableLine } from './sensor/table.js';
import { entityNumbers, LOW_TO_HIGH, stateNames, statusOf, typeName } from './text/sensor-words.js';

function recordJson(record: NamedRecord, picmg: boolean | undefined): object {
  const common = {
    sensor: record.name.trim(),
    recordid: record.id,
    recordkind: record.kind,
    entityid: entityNumbers(record.entity),
  };
  if (!isSensor(record)) return common;
  const { number, sensorType, owner, channel, lun } = record;
  return { ...common, sensornumber: number, sensortype: typeName(sensorType, picmg), owner, channel, lun };
}

export function sampleJson(sample: Sample, thresholds: Thresholds = {}): object {
  const { record, raw, conversion } = sample;
  const limits = LOW_TO_HIGH.map((name) => {
    const setting = thresholds[name];
    return [
      name,
      conversion && setting !== undefined ? tidy(rawToValue(conversion, setting)) : undefined,
    ] as const;
  });
  return {
    ...recordJson(record, sample.picmg),
    status: statusOf(sample, 'sided'),
    reading: tidy(sample.value),
    unit: sample.unit || undefined,
    rawreading: raw,
    states: raw === undefined || hasThresholds(record) ? undefined : stateNames(sample, sample.states),
    ...Object.fromEntries(limits),
  };
}

/** As `ipmitool sdr` does. */
export async function printRecord(
  context: Context,
  reader: SensorReader,
  record: NamedRecord,
  layout: 'list' | 'elist',
): Promise<void> {
  const verbose = context.verbosity > 0;
  if (!isReadable(record)) {
    if (context.json) return context.printJson(recordJson(record, reader.vendor.picmg));
    if (verbose) return context.print(...recordLines(record, reader.vendor.picmg));
    return context.print(summaryLine(record, context.csv ? 'csv' : layout));
  }
  const sample = await reader.sample(record);
  if (context.json) context.printJson(sampleJson(sample));
  else if (context.csv)
    context.print(csvLine(sample, verbose ? 'long' : layout === 'list' ? 'short' : 'sided'));
  else if (verbose) context.print(...detailLines(sample, await reader.events(record)));
  else context.print(layout === 'list' ? listLine(sample) : elistLine(sample));
}

/** As `ipmitool sensor` does. Resolves with false for a sensor that gave no reading. */
export async function printSensor(
  context: Context,
  reader: SensorReader,
  record: NamedRecord,
): Promise<boolean> {
  if (!isReadable(record)) return printRecord(context, reader, record, 'list').then(() => true);
  const verbose = context.verbosity > 0;
  const sample = await reader.sample(record);
  const thresholds = await reader.thresholds(record);
  if (context.json) context.printJson(sampleJson(sample, thresholds));
  else if (context.csv) context.print(tableCsvLine(sample, thresholds, verbose));
  else if (!verbose) context.print(tableLine(sample, thresholds));
  else
    context.print(
      ...tableDetails(sample, thresholds, hasThresholds(record) ? await reader.events(record) : undefined),
    );
  return sample.raw !== undefined;
}

/** Calls `print` for each record, showing progress meanwhile. */
export async function forEachRecord(
  context: Context,
  records: readonly NamedRecord[],
  print: (record: NamedRecord) => Promise<unknown>,
): Promise<void> {
  for (const [index, record] of records.entries()) {
    context.progress(`Reading sensors: ${index + 1} of ${records.length}`);
    await print(record);
  }
}
