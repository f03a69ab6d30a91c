// Platform Management FRU Information Storage Definition 1.0.
import { printable, readIdString } from './sdr-names.js';

export const FRU_BLOCK_BYTES = 8;
const END_OF_FIELDS = 0xc1;
const SECONDS_TO_1996 = 820_454_400;
/** A whole number of packed 6-bit characters that a sensor's name has room for. */
const PIECE_BYTES = 30;

/** Section 13. Its types are those of a sensor's name, but the first is binary and the length has six bits. */
function fieldText(type: number, bytes: Buffer): string {
  if (type === 0) return bytes.toString('hex');
  if (type === 3) return printable(bytes.toString('latin1').split('\0', 1)[0] ?? '');
  const charactersPerByte = type === 1 ? 2 : 4 / 3;
  let text = '';
  for (let at = 0; at < bytes.length; at += PIECE_BYTES) {
    const piece = bytes.subarray(at, at + PIECE_BYTES);
    const characters = Math.floor(piece.length * charactersPerByte);
    text += readIdString(Buffer.of((type << 6) | piece.length, ...piece), 0).padEnd(characters);
  }
  return text;
}

/** The texts of a chassis, board or product area, from the one at `start`. Any bytes will do. */
export function fruFields(area: Buffer, start: number): string[] {
  const fields: string[] = [];
  // The last byte is the checksum.
  for (let at = start; at < area.length - 1 && area[at] !== END_OF_FIELDS;) {
    const typeLength = area.readUInt8(at);
    const end = at + 1 + (typeLength & 0x3f);
    fields.push(fieldText(typeLength >> 6, area.subarray(at + 1, end)));
    at = end;
  }
  return fields;
}

/** Section 11: when the board was made, in seconds since 1970. */
export function manufactureTime(board: Buffer): number | undefined {
  const minutes = board.readUIntLE(3, 3);
  return minutes === 0 ? undefined : SECONDS_TO_1996 + 60 * minutes;
}
