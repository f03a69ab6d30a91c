import { isUtf8 } from 'node:buffer';

const BCD_PLUS = '0123456789 -.:,_';

function untilNul(text: string): string {
  const end = text.indexOf('\0');
  return end < 0 ? text : text.slice(0, end);
}

/** The specification says only "Unicode". Firmware sends UTF-16, or plain text with the type bits unset. */
function unicode(bytes: Buffer): string {
  const used = bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1);
  const plain = isUtf8(used) && used.every((byte) => byte >= 0x20);
  return plain ? used.toString('utf8') : untilNul(bytes.toString('utf16le'));
}

function bcdPlus(bytes: Buffer): string {
  return [...bytes].map((byte) => BCD_PLUS.charAt(byte >> 4) + BCD_PLUS.charAt(byte & 0x0f)).join('');
}

/** Four characters in three bytes, from the low bits up. */
function sixBitAscii(bytes: Buffer): string {
  let text = '';
  for (let bit = 0; bit + 6 <= bytes.length * 8; bit += 6) {
    const pair = (bytes[bit >> 3] ?? 0) | ((bytes[(bit >> 3) + 1] ?? 0) << 8);
    text += String.fromCharCode(0x20 + ((pair >> (bit & 7)) & 0x3f));
  }
  return text;
}

/** Replaces whatever could end a line, drive a terminal or reorder what a reader sees. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu, '?');
}

/** IPMI 2.0, 43.15: the text after a type/length byte at `offset`. Padding spaces of 8-bit text are kept. */
export function readIdString(data: Buffer, offset: number): string {
  const typeLength = data[offset] ?? 0;
  const bytes = data.subarray(offset + 1, offset + 1 + (typeLength & 0x1f));
  switch (typeLength >> 6) {
    case 0:
      return printable(unicode(bytes));
    case 1:
      return bcdPlus(bytes).trimEnd();
    case 2:
      return sixBitAscii(bytes).trimEnd();
    default:
      return printable(untilNul(bytes.toString('latin1')));
  }
}

/** IPMI 2.0, 43.2: 0 is A, 25 is Z, 26 is AA. */
export function letters(index: number): string {
  const last = String.fromCharCode(0x41 + (index % 26));
  return index < 26 ? last : letters(Math.floor(index / 26) - 1) + last;
}
