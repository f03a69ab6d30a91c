import type { PayloadCipher } from './aes.js';
import { endsWithDigest, writeDigest, type Signer } from './digest.js';
import { isIpmiDatagram, RMCP_HEADER_BYTES, writeRmcpHeader } from './rmcp.js';

/** IPMI 2.0, table 13-16. */
export const PayloadType = {
  ipmi: 0x00,
  sol: 0x01,
  openSessionRequest: 0x10,
  openSessionResponse: 0x11,
  rakp1: 0x12,
  rakp2: 0x13,
  rakp3: 0x14,
  rakp4: 0x15,
} as const;

/** How the packets of one session are signed and encrypted. */
export interface Protection {
  readonly sign: Signer | undefined;
  readonly codeBytes: number;
  readonly cipher: PayloadCipher | undefined;
  /** Leave the trailer's last two bytes out when padding to four, as the ICTS test suite expects. */
  readonly alignsPayloadOnly?: boolean;
}

/** For the handshake, and for commands outside a session. */
export const UNPROTECTED: Protection = { sign: undefined, codeBytes: 0, cipher: undefined };

/** An RMCP+ packet (IPMI 2.0, table 13-8). */
export interface LanplusPacket {
  readonly payloadType: number;
  /** The receiver's ID for the session; 0 outside one. */
  readonly sessionId: number;
  readonly sequence: number;
  readonly payload: Buffer;
}

export const LANPLUS_HEADER_BYTES = 16;
const FORMAT_RMCP_PLUS = 0x06;
const ENCRYPTED = 0x80;
const AUTHENTICATED = 0x40;
const NEXT_HEADER = 0x07;

function flagsOf({ sign, cipher }: Protection): number {
  return (sign ? AUTHENTICATED : 0) | (cipher ? ENCRYPTED : 0);
}

/** The session that a datagram claims to belong to; undefined when it is not RMCP+. */
export function lanplusSessionId(datagram: Buffer): number | undefined {
  const fits = datagram.length >= LANPLUS_HEADER_BYTES && isIpmiDatagram(datagram);
  return fits && datagram[4] === FORMAT_RMCP_PLUS ? datagram.readUInt32LE(6) : undefined;
}

export function encodeLanplusPacket(packet: LanplusPacket, protection: Protection): Buffer {
  const { sign, codeBytes, cipher } = protection;
  const payload = cipher ? cipher.encrypt(packet.payload) : packet.payload;
  const payloadEnd = LANPLUS_HEADER_BYTES + payload.length;
  const padding = -(payloadEnd + (protection.alignsPayloadOnly ? 0 : 2)) & 3;
  const signedEnd = payloadEnd + padding + 2;
  const datagram = Buffer.allocUnsafe(sign ? signedEnd + codeBytes : payloadEnd);
  writeRmcpHeader(datagram);
  datagram[4] = FORMAT_RMCP_PLUS;
  datagram[5] = packet.payloadType | flagsOf(protection);
  datagram.writeUInt32LE(packet.sessionId, 6);
  datagram.writeUInt32LE(packet.sequence, 10);
  datagram.writeUInt16LE(payload.length, 14);
  datagram.set(payload, LANPLUS_HEADER_BYTES);
  if (sign) {
    for (let at = 0; at < padding; at++) datagram[payloadEnd + at] = 0xff;
    datagram[signedEnd - 2] = padding;
    datagram[signedEnd - 1] = NEXT_HEADER;
    writeDigest(datagram, signedEnd, sign(datagram, RMCP_HEADER_BYTES, signedEnd), codeBytes);
  }
  return datagram;
}

/** Undefined unless the datagram is whole, and signed and encrypted just as `protection` demands. */
export function decodeLanplusPacket(datagram: Buffer, protection: Protection): LanplusPacket | undefined {
  const { sign, codeBytes, cipher } = protection;
  const sessionId = lanplusSessionId(datagram);
  if (sessionId === undefined) return undefined;
  if ((datagram[5]! & (ENCRYPTED | AUTHENTICATED)) !== flagsOf(protection)) return undefined;
  const payloadEnd = LANPLUS_HEADER_BYTES + datagram.readUInt16LE(14);
  const signedEnd = datagram.length - codeBytes;
  if (payloadEnd > signedEnd) return undefined;
  if (sign && !endsWithDigest(datagram, sign(datagram, RMCP_HEADER_BYTES, signedEnd), codeBytes))
    return undefined;
  const carried = datagram.subarray(LANPLUS_HEADER_BYTES, payloadEnd);
  const payload = cipher ? cipher.decrypt(carried) : carried;
  if (!payload) return undefined;
  return { payloadType: datagram[5]! & 0x3f, sessionId, sequence: datagram.readUInt32LE(10), payload };
}
