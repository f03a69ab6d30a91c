// What several commands need to know of the BMC. Each is asked once, even in an `exec` file.
import { existsSync } from 'node:fs';
import { quote } from '../../config/errors.js';
import { nearest } from '../../config/values/suggest.js';
import { readBytes } from '../../config/file/text-file.js';
import type { DecodeContext } from '../../decode/context.js';
import { parseOemMap } from '../../decode/oem-map.js';
import { Sensors } from '../../decode/sensors.js';
import type { Command } from '../../ipmi/command.js';
import { getDeviceId, getPicmgProperties } from '../../ipmi/device-commands.js';
import { IpmiError, isRefusal } from '../../ipmi/errors.js';
import type { OtherRecord, SdrRecord } from '../../ipmi/sdr-records.js';
import { MAX_SDR_FILE_BYTES, parseSdr, parseSdrFile } from '../../ipmi/sdr.js';
import type { Client } from '../../transport/types.js';
import { readSdr, type SdrRead } from '../../sources/sel/sensors/sdr-reader.js';
import type { Context } from '../frame/command.js';
import type { Clock } from './text/clock.js';

export type NamedRecord = Exclude<SdrRecord, OtherRecord>;
export type Vendor = Pick<DecodeContext, 'manufacturer' | 'product' | 'picmg'>;

export interface Repository extends SdrRead {
  readonly records: readonly NamedRecord[];
}

export const NO_SENSORS = new Sensors(Buffer.alloc(0));

function perSession<T>(
  ask: (context: Context, client: Client) => Promise<T>,
): (context: Context) => Promise<T> {
  const answers = new WeakMap<Client, T>();
  return async (context) => {
    const client = await context.client();
    const answer = answers.get(client) ?? (await ask(context, client));
    answers.set(client, answer);
    return answer;
  };
}

export async function request<T>(context: Context, command: Command<T>): Promise<T> {
  return (await context.client()).request(command);
}

/** Resolves with undefined if the controller refuses or ignores the command. */
export async function optional<T>(client: Client, command: Command<T>): Promise<T | undefined> {
  await client.open();
  try {
    return await client.request(command);
  } catch (error) {
    if (isRefusal(error) || (error instanceof IpmiError && error.code === 'NO_ANSWER')) return undefined;
    throw error;
  }
}

export const vendorOf = perSession(async (_, client): Promise<Vendor> => {
  const device = await optional(client, getDeviceId);
  const picmg = await optional(client, getPicmgProperties);
  return { manufacturer: device?.manufacturer, product: device?.product, picmg };
});

export async function clockOf(context: Context): Promise<Clock> {
  return { timezone: (await context.host()).timezone, utc: context.utc };
}

export function readSdrFile(path: string): Buffer {
  const dump = readBytes(path, { what: 'SDR file', maxBytes: MAX_SDR_FILE_BYTES });
  parseSdrFile(dump, path);
  return dump;
}

export async function downloadSdr(context: Context, client: Client): Promise<SdrRead> {
  const read = await readSdr(client, {
    onProgress: (done, total) => context.progress(`Reading sensor records: ${done} of ${total}`),
  });
  context.signal.throwIfAborted();
  if (!read.complete) context.warn('some sensor records could not be read; try again');
  return read;
}

/** From the `-S` file, if there is one. */
export const repositoryOf = perSession(async (context, client): Promise<Repository> => {
  const { sdrFile } = await context.host();
  const isCached = sdrFile !== undefined && existsSync(sdrFile);
  if (sdrFile !== undefined && !isCached)
    context.warn(`${sdrFile} does not exist; reading the BMC's records`);
  const read = isCached ? { dump: readSdrFile(sdrFile), complete: true } : await downloadSdr(context, client);
  return { ...read, records: parseSdr(read.dump).filter((record) => record.kind !== 'other') };
});

/** The first record of that name. Spaces that pad a name need not be typed. */
export function findRecord({ records }: Repository, name: string): NamedRecord | undefined {
  return (
    records.find((each) => each.name === name) ?? records.find((each) => each.name.trim() === name.trim())
  );
}

export function noSuchSensor({ records }: Repository, name: string): string {
  const close = nearest(
    name,
    records.map((each) => each.name.trim()),
  );
  return `no sensor is named ${quote(name)}; ${close ? `did you mean "${close}"?` : '"sdr list all" shows them'}`;
}

/** All that the decoder needs. Without `sensors`, the SDR is not read. */
export async function decodingOf(
  context: Context,
  { sensors }: { sensors: boolean },
): Promise<DecodeContext> {
  const { oemMap } = await context.host();
  return {
    ...(await clockOf(context)),
    oemMap: oemMap && parseOemMap(oemMap.text, oemMap.path),
    ...(await vendorOf(context)),
    sensors: sensors ? new Sensors((await repositoryOf(context)).dump) : NO_SENSORS,
  };
}

/** For commands that work without a BMC. The sensors are those of the `-S` file. */
export function offlineDecoding(context: Context): DecodeContext {
  const [oemMap, { sdrfile }] = [context.oemMap(), context.flags];
  return {
    timezone: 'UTC',
    utc: context.utc,
    oemMap: oemMap && parseOemMap(oemMap.text, oemMap.path),
    sensors: sdrfile === undefined ? NO_SENSORS : new Sensors(readSdrFile(sdrfile)),
  };
}
