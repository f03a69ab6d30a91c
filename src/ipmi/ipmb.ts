/** The software ID of a remote console (IPMI 2.0, table 5-4). */
export const CONSOLE_ADDRESS = 0x81;
/** A frame's sequence number has six bits. */
export const FRAME_SEQUENCES = 64;

const HEADER_BYTES = 6;

/** A request or a response, as the IPMB and the LAN carry it (IPMI 2.0, 13.8). */
export interface Frame {
  /** The responder in a request, the requester in a response. */
  readonly to: number;
  readonly toLun: number;
  /** Even in a request, odd in a response. */
  readonly netFn: number;
  readonly from: number;
  readonly fromLun: number;
  readonly sequence: number;
  readonly command: number;
  /** In a response it begins with the completion code. */
  readonly data: Buffer;
}

/** The byte that makes `bytes[start, end)` add up to zero. */
export function checksum(bytes: Uint8Array, start = 0, end = bytes.length): number {
  let sum = 0;
  for (let at = start; at < end; at++) sum += bytes[at]!;
  return -sum & 0xff;
}

export function encodeFrame(frame: Frame): Buffer {
  const end = HEADER_BYTES + frame.data.length;
  const bytes = Buffer.allocUnsafe(end + 1);
  bytes[0] = frame.to;
  bytes[1] = (frame.netFn << 2) | (frame.toLun & 3);
  bytes[2] = checksum(bytes, 0, 2);
  bytes[3] = frame.from;
  bytes[4] = (frame.sequence << 2) | (frame.fromLun & 3);
  bytes[5] = frame.command;
  bytes.set(frame.data, HEADER_BYTES);
  bytes[end] = checksum(bytes, 3, end);
  return bytes;
}

export function hasValidChecksums(bytes: Buffer): boolean {
  return checksum(bytes, 0, 3) === 0 && checksum(bytes, 3) === 0;
}

/** Undefined when the bytes are too few or a checksum is wrong. */
export function decodeFrame(bytes: Buffer): Frame | undefined {
  return bytes.length > HEADER_BYTES && hasValidChecksums(bytes) ? readFrame(bytes) : undefined;
}

/** Whatever its checksums are. Undefined when the bytes are too few. */
export function readFrame(bytes: Buffer): Frame | undefined {
  if (bytes.length <= HEADER_BYTES) return undefined;
  return {
    to: bytes[0]!,
    toLun: bytes[1]! & 3,
    netFn: bytes[1]! >> 2,
    from: bytes[3]!,
    fromLun: bytes[4]! & 3,
    sequence: bytes[4]! >> 2,
    command: bytes[5]!,
    data: bytes.subarray(HEADER_BYTES, -1),
  };
}

/** The frame that answers `request`. */
export function responseTo(request: Frame, code: number, data: Uint8Array = new Uint8Array()): Frame {
  const bytes = Buffer.allocUnsafe(1 + data.length);
  bytes[0] = code;
  bytes.set(data, 1);
  return {
    to: request.from,
    toLun: request.fromLun,
    netFn: request.netFn | 1,
    from: request.to,
    fromLun: request.toLun,
    sequence: request.sequence,
    command: request.command,
    data: bytes,
  };
}
