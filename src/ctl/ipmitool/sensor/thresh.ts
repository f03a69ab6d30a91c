import { ConfigError, quote } from '../../../config/errors.js';
import { fixed, wholeOrFixed } from '../../../decode/decimals.js';
import { isRefusal } from '../../../ipmi/errors.js';
import type { FullSensor } from '../../../ipmi/sdr-records.js';
import {
  getThresholds,
  setThreshold,
  type ThresholdName,
  type Thresholds,
} from '../../../ipmi/sensor-commands.js';
import { rawToValue, valueToRaw, type Conversion } from '../../../ipmi/sensor-conversion.js';
import { choose, noMoreWords, required } from '../../frame/arguments.js';
import type { Context } from '../../frame/command.js';
import { findRecord, noSuchSensor, repositoryOf } from '../controller.js';
import { narrate, show } from '../../frame/output.js';
import { hasThresholds, SensorReader } from './reader.js';
import { LOW_TO_HIGH, THRESHOLD_TITLES } from '../text/sensor-words.js';

const GROUPS: Readonly<Record<string, readonly ThresholdName[]>> = {
  ...Object.fromEntries(LOW_TO_HIGH.map((name) => [name, [name]])),
  lower: LOW_TO_HIGH.slice(0, 3),
  upper: LOW_TO_HIGH.slice(3),
};
/** Makes a value half way between two settings go to the higher one. */
const NUDGE = 1e-9;

function decimal(word: string | undefined, name: ThresholdName): number {
  const text = required(word, `the value of ${name}`);
  if (text.trim() === '' || !Number.isFinite(Number(text)))
    throw new ConfigError(`the value of ${name}, ${quote(text)}, is not a number`);
  return Number(text);
}

/** A sensor without numbers takes raw values. */
function scaleOf({ conversion }: FullSensor): Conversion {
  if (conversion.format !== 'none') return conversion;
  return { ...conversion, format: 'unsigned', linearization: 0, m: 1, b: 0, resultExponent: 0 };
}

/** The nearest raw setting. A value beyond the scale is refused, where ipmitool would wrap it round. */
function rawSetting(record: FullSensor, value: number): number {
  const scale = scaleOf(record);
  const values = Array.from({ length: 256 }, (_, raw) => rawToValue(scale, raw) ?? []).flat();
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const slack = (most - least) / 255 / 2;
  const raw = valueToRaw(scale, value + NUDGE);
  if (raw !== undefined && value >= least - slack && value <= most + slack) return raw;
  throw new ConfigError(
    `${record.name} can hold only ${wholeOrFixed(least, 3)} to ${wholeOrFixed(most, 3)}, not ${value}`,
  );
}

function checkOrder(record: FullSensor, present: Thresholds, name: ThresholdName, value: number): void {
  if (present[name] === undefined) return;
  for (const other of LOW_TO_HIGH) {
    const raw = present[other];
    const isNeighbour =
      other !== name && (other[0] === name[0] || (other.endsWith('nc') && name.endsWith('nc')));
    const limit = isNeighbour && raw !== undefined ? rawToValue(scaleOf(record), raw) : undefined;
    const isBelow = LOW_TO_HIGH.indexOf(name) < LOW_TO_HIGH.indexOf(other);
    if (limit !== undefined && (isBelow ? value >= limit : value <= limit))
      throw new ConfigError(
        `${name} must stay ${isBelow ? 'below' : 'above'} ${other}, which is ${wholeOrFixed(limit, 3)}`,
      );
  }
}

export async function thresh(context: Context): Promise<number> {
  const [sensorWord, group, ...valueWords] = context.words;
  const sensor = required(sensorWord, "the sensor's name");
  const wanted = choose(group, GROUPS, 'threshold').map((name) => ({
    name,
    value: decimal(valueWords.shift(), name),
  }));
  noMoreWords(valueWords);
  const repository = await repositoryOf(context);
  narrate(context, `Locating sensor record '${sensor}'...`);
  const record = findRecord(repository, sensor);
  if (!record) throw new ConfigError(noSuchSensor(repository, sensor));
  if (record.kind !== 'full' || !hasThresholds(record)) throw new ConfigError(`${sensor} has no thresholds`);
  const settings = wanted.map((setting) => ({ ...setting, raw: rawSetting(record, setting.value) }));
  const owner = (await SensorReader.open(context)).ownerOf(record);
  let status = 0;
  for (const { name, value, raw } of settings) {
    if (settings.length === 1) checkOrder(record, await owner.request(getThresholds(record)), name, value);
    narrate(
      context,
      `Setting sensor "${record.name}" ${THRESHOLD_TITLES[name]} threshold to ${fixed(value, 3)}`,
    );
    try {
      await owner.request(setThreshold(record, name, raw));
      show(context, { sensor: record.name.trim(), [name]: value });
    } catch (error) {
      if (!isRefusal(error)) throw error;
      context.warn(`${name}: ${error.message}`);
      status = 1;
    }
  }
  return status;
}
