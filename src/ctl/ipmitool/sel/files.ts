// The files of `sel save` and `sel writeraw`, which ipmitool reads and writes too.
import { ConfigError, quote } from '../../../config/errors.js';
import { parseCNumber } from '../../../config/values/numbers.js';
import { readBytes, readTextBytes } from '../../../config/file/text-file.js';
import type { DecodeContext } from '../../../decode/context.js';
import { SEL_RECORD_BYTES } from '../../../ipmi/sel-commands.js';
import { parseSelRecord } from '../../../ipmi/sel-record.js';
import { lowerHex } from '../text/printf.js';
import { description } from './entry-text.js';
import { typeName } from '../text/sensor-words.js';

/** An event message is the end of a record: revision, sensor type and number, event type, three data bytes. */
const MESSAGE_BYTES = 7;
/** A SEL has at most 65,534 records. */
const RAW_FILE = { what: 'SEL file', maxBytes: 16 * 2 ** 20 };
const EVENT_FILE = { what: 'event file', maxBytes: 16 * 2 ** 20 };

/** An OEM record is no event message, so it is kept as a comment. */
export function eventFileLine(bytes: Buffer, context: DecodeContext): string {
  const record = parseSelRecord(bytes);
  if (record.kind !== 'standard')
    return `# OEM record ${lowerHex(record.recordType)}: ${bytes.toString('hex')}\n`;
  const message = [...bytes.subarray(-MESSAGE_BYTES)].map((byte) => `0x${lowerHex(byte)}`).join(' ');
  const sensor = `${typeName(record.sensorType, context.picmg)} #0x${lowerHex(record.number)}`;
  return `${message} # ${sensor} ${description(record, context) || 'Unknown'}\n`;
}

/** Every message of the file. One bad line refuses them all, so that the file can be mended and sent again. */
export function readEventFile(path: string): Buffer[] {
  // Comments may be in any encoding.
  const lines = readTextBytes(path, EVENT_FILE)
    .toString()
    .split(/\r\n?|\n/);
  return lines.flatMap((line, index) => {
    const refuse = (cause: string): never => {
      throw new ConfigError(
        `${path}:${index + 1}: ${cause}; an event is ${MESSAGE_BYTES} bytes, such as 0x04 0x01 0x30 0x01 0x09 0xff 0xff`,
      );
    };
    const words = line.split('#', 1)[0]?.match(/\S+/g) ?? [];
    const bytes = words.map((word) => {
      const byte = parseCNumber(word) ?? -1;
      return byte >= 0 && byte <= 0xff ? byte : refuse(`${quote(word)} is not a byte`);
    });
    if (bytes.length === 0) return [];
    return bytes.length === MESSAGE_BYTES ? [Buffer.from(bytes)] : refuse(`found ${bytes.length} bytes`);
  });
}

/** ipmitool's raw files have the manufacturer of a timestamped OEM record back to front. It works both ways. */
export function swapManufacturer(record: Buffer): Buffer {
  const copy = Buffer.from(record);
  if (parseSelRecord(record).kind === 'oem-timestamped') copy.subarray(7, 10).reverse();
  return copy;
}

/** Any 16 bytes decode, so only a file that is mostly unlike what BMCs log can be told from a real one. */
function isPlausible(bytes: Buffer): boolean {
  const record = parseSelRecord(bytes);
  if (record.kind !== 'standard') return bytes.some((byte) => byte !== 0xff);
  return record.recordType === 0x02 || record.revision === 0x03 || record.revision === 0x04;
}

/** The whole records of a `sel writeraw` file, and what is wrong with its end. */
export function readRawFile(path: string): { records: Buffer[]; problem: string | undefined } {
  const file = readBytes(path, RAW_FILE);
  const records = Array.from({ length: Math.floor(file.length / SEL_RECORD_BYTES) }, (_, index) =>
    swapManufacturer(file.subarray(index * SEL_RECORD_BYTES, (index + 1) * SEL_RECORD_BYTES)),
  );
  if (records.filter(isPlausible).length < records.length / 2) {
    const offset = SEL_RECORD_BYTES * records.findIndex((record) => !isPlausible(record));
    throw new ConfigError(`${path} is not from "sel writeraw": no SEL record starts at offset ${offset}`);
  }
  const end = records.length * SEL_RECORD_BYTES;
  return {
    records,
    problem: end < file.length ? `${path} is cut off in the record at offset ${end}` : undefined,
  };
}
