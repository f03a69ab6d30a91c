/** The byte orders in which BMCs send a GUID. IPMI 2.0, 20.8 asks for the second. */
const GUID_ENCODINGS = ['RFC4122', 'IPMI', 'SMBIOS'] as const;
export type GuidEncoding = (typeof GUID_ENCODINGS)[number];

const TIME_BASED = 1;
const LAST_VERSION = 5;
const SECONDS_FROM_1582_TO_1970 = 12_219_292_800;

interface Guid {
  readonly encoding: GuidEncoding;
  readonly text: string;
  readonly version: number;
  /** Seconds since 1970, for a time-based one. */
  readonly time: number | undefined;
}

function inNetworkOrder(sent: Buffer, encoding: GuidEncoding): Buffer {
  const bytes = Buffer.from(sent);
  if (encoding === 'IPMI') bytes.reverse();
  if (encoding === 'SMBIOS') {
    bytes.subarray(0, 4).swap32();
    bytes.subarray(4, 8).swap16();
  }
  return bytes;
}

export function parseGuid(sent: Buffer, encoding: GuidEncoding): Guid {
  const hex = inNetworkOrder(sent, encoding).toString('hex');
  const version = parseInt(hex.charAt(12), 16);
  const ticks = BigInt(`0x${hex.slice(13, 16)}${hex.slice(8, 12)}${hex.slice(0, 8)}`);
  return {
    encoding,
    text: hex.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
    version,
    time: version === TIME_BASED ? Number(ticks / 10_000_000n) - SECONDS_FROM_1582_TO_1970 : undefined,
  };
}

/** The reading with a time from 1970 to this year; failing that, the last with a valid version. */
export function guessGuid(sent: Buffer, thisYear: number): Guid | undefined {
  const readings = GUID_ENCODINGS.map((encoding) => parseGuid(sent, encoding));
  const nextYear = Date.UTC(thisYear + 1) / 1000;
  return (
    readings.find(({ time }) => time !== undefined && time >= 0 && time < nextYear) ??
    readings.findLast(({ version }) => version >= TIME_BASED && version <= LAST_VERSION)
  );
}
