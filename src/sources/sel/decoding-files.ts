import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import type { HostSettings, Settings } from '../../config/settings.js';
import { readBytes } from '../../config/file/text-file.js';
import { parseOemMap, type OemMap } from '../../decode/oem-map.js';
import { Sensors } from '../../decode/sensors.js';
import { MAX_SDR_FILE_BYTES, parseSdrFile } from '../../ipmi/sdr.js';
import type { Decoding } from './findings.js';
import type { Sink } from '../source.js';

interface HostDecoding extends Decoding {
  /** Of the `-S` file, by which a reload sees that it has changed. */
  readonly digest?: string;
}

export type Decodings = (host: HostSettings) => HostDecoding;

type FileSensors = Pick<HostDecoding, 'sensors' | 'digest'>;

function readSensors(path: string, log: Pick<Sink, 'say'>): FileSensors {
  // Init scripts pass -S whether or not anyone has made the file.
  const dump = existsSync(path)
    ? readBytes(path, { what: 'SDR file', maxBytes: MAX_SDR_FILE_BYTES })
    : undefined;
  if (!dump?.length) {
    log.say(
      'warning',
      `the SDR file ${path} ${dump ? 'is empty' : 'does not exist'}: reading the sensors from the BMC`,
    );
    return {};
  }
  parseSdrFile(dump, path);
  return { sensors: new Sensors(dump), digest: createHash('sha256').update(dump).digest('hex') };
}

/** Reads each `-S` and `-O` file once, and throws for a bad one. */
export function loadDecodings({ hosts, utc }: Settings, log: Pick<Sink, 'say'>): Decodings {
  const sensors = new Map<string | undefined, FileSensors>();
  const maps = new Map<string | undefined, OemMap>();
  for (const { sdrFile, oemMap } of hosts) {
    if (sdrFile && !sensors.has(sdrFile)) sensors.set(sdrFile, readSensors(sdrFile, log));
    if (oemMap && !maps.has(oemMap.path)) maps.set(oemMap.path, parseOemMap(oemMap.text, oemMap.path));
  }
  return (host) => ({ ...sensors.get(host.sdrFile), oemMap: maps.get(host.oemMap?.path), utc });
}
