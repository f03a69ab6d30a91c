// Just enough of the wire formats to alter a datagram and leave it well-formed. It shares no code with the product.
import { edited } from './mutate.js';

export const RMCP_BYTES = 4;
const RMCP_PLUS = 6;
const FRAME_HEADER_BYTES = 6;
const SEND_MESSAGE = 0x34;

export const isLanplus = (datagram) => datagram[4] === RMCP_PLUS;

/** `header` ends with the payload's length. */
export function split(datagram) {
  const start = isLanplus(datagram) ? 16 : datagram[4] === 0 ? 14 : 30;
  const end = start + (isLanplus(datagram) ? datagram.readUInt16LE(14) : datagram[start - 1]);
  const parts = [datagram.subarray(0, start), datagram.subarray(start, end), datagram.subarray(end)];
  const [header, payload, trailer] = parts.map((part) => Buffer.from(part));
  return { header, payload, trailer };
}

export function joined({ header, payload, trailer = Buffer.alloc(0) }) {
  const datagram = Buffer.concat([header, payload, trailer]);
  if (isLanplus(header)) datagram.writeUInt16LE(payload.length, 14);
  else datagram[header.length - 1] = payload.length;
  return datagram;
}

const checksum = (part) => -part.reduce((sum, each) => sum + each, 0) & 0xff;

/** Mends an IPMB frame's checksums in place, and those of the frames that a bridge has put inside it. */
export function withChecksums(frame) {
  if (frame.length <= FRAME_HEADER_BYTES) return frame;
  if (frame[5] === SEND_MESSAGE) withChecksums(frame.subarray(FRAME_HEADER_BYTES + 1, -1));
  frame[2] = checksum(frame.subarray(0, 2));
  frame[frame.length - 1] = checksum(frame.subarray(3, -1));
  return frame;
}

export function responseFrame({ from = 0x20, netFn, sequence, command, data }) {
  return withChecksums(Buffer.of(0x81, (netFn | 1) << 2, 0, from, sequence << 2, command, ...data, 0));
}

/** With `mend`, only the payload changes, and its length and checksums are put right. */
export function altered(datagram, changes, mend) {
  if (!mend || datagram.length < 16 || datagram[3] !== 7) return edited(datagram, changes);
  const parts = split(datagram);
  const payload = edited(parts.payload, changes);
  const holdsFrame = !isLanplus(datagram) || (datagram[5] & 0xbf) === 0;
  return joined({ ...parts, payload: holdsFrame ? withChecksums(payload) : payload });
}
