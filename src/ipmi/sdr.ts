import { parseSdrRecord, SDR_HEADER_BYTES, type SdrRecord } from './sdr-records.js';

/** Real repositories take a few tens of kilobytes. */
export const MAX_SDR_FILE_BYTES = 4 * 1024 * 1024;

/** The specification's 51h, and what firmware puts there instead. */
const VERSIONS: readonly number[] = [0x51, 0x01, 0x02, 0x10, 0x15, 0x20];

/** The size of the record that starts at `offset`, header included, going by its header. */
export function sdrRecordSize(data: Buffer, offset = 0): number {
  return SDR_HEADER_BYTES + (data[offset + 4] ?? 0);
}

/** Records back to back, as `ipmitool sdr dump` writes them. Never throws: a cut-off end is left out. */
export function parseSdr(dump: Buffer): SdrRecord[] {
  const records: SdrRecord[] = [];
  let offset = 0;
  for (let end = sdrRecordSize(dump); end <= dump.length; end += sdrRecordSize(dump, end)) {
    records.push(parseSdrRecord(dump.subarray(offset, end)));
    offset = end;
  }
  return records;
}

/** The same for a file that a user named: one that is cut off or of another kind is an error. */
export function parseSdrFile(dump: Buffer, path: string): SdrRecord[] {
  const refuse = (cause: string): Error =>
    new Error(`${path} ${cause}; make a new one with "ipmievctl sdr dump FILE"`);
  if (dump.length > MAX_SDR_FILE_BYTES) throw refuse('is larger than 4 MiB, so it is not an SDR dump');
  for (let offset = 0; offset < dump.length; offset += sdrRecordSize(dump, offset)) {
    const version = dump[offset + 2];
    if (version !== undefined && !VERSIONS.includes(version)) {
      throw refuse(`is not an SDR dump: no record starts at offset ${offset}`);
    }
    if (offset + sdrRecordSize(dump, offset) > dump.length) {
      throw refuse(`is cut off in the record at offset ${offset}`);
    }
  }
  return parseSdr(dump);
}
