import { hash, timingSafeEqual } from 'node:crypto';
import type { AuthType } from '../../ipmi/connection.js';
import { md2 } from './md2.js';
import { isIpmiDatagram, writeRmcpHeader } from './rmcp.js';

/** The numbers in a packet's header, and the bits of Get Channel Authentication Capabilities. */
export const AUTH_TYPE_NUMBERS: Readonly<Record<AuthType, number>> = {
  none: 0,
  md2: 1,
  md5: 2,
  password: 4,
  oem: 5,
};

export const LAN_KEY_BYTES = 16;
/** Where the authentication code starts, in a packet that has one. */
export const LAN_CODE_OFFSET = 13;

/** An IPMI 1.5 session packet (IPMI 2.0, table 13-8). */
export interface LanPacket {
  readonly authType: number;
  readonly sequence: number;
  readonly sessionId: number;
  /** An IPMB frame. */
  readonly message: Buffer;
}

export interface ReceivedLanPacket extends LanPacket {
  /** Empty for the type NONE. */
  readonly authCode: Buffer;
}

function md5(data: Uint8Array): Buffer {
  return Buffer.from(hash('md5', data, 'binary'), 'latin1');
}

/** The types PASSWORD and OEM send the key as it is. */
export function coversMessage(authType: number): boolean {
  return authType === AUTH_TYPE_NUMBERS.md2 || authType === AUTH_TYPE_NUMBERS.md5;
}

/** IPMI 2.0, 22.17.1. */
function authCodeOf({ authType, sessionId, sequence, message }: LanPacket, key: Buffer): Buffer {
  if (!coversMessage(authType)) return key;
  const input = Buffer.allocUnsafe(2 * LAN_KEY_BYTES + 8 + message.length);
  input.set(key);
  input.writeUInt32LE(sessionId, LAN_KEY_BYTES);
  input.set(message, LAN_KEY_BYTES + 4);
  input.set(key, input.writeUInt32LE(sequence, LAN_KEY_BYTES + 4 + message.length));
  return authType === AUTH_TYPE_NUMBERS.md2 ? md2(input) : md5(input);
}

function lengthOffset(authType: number): number {
  return LAN_CODE_OFFSET + (authType === AUTH_TYPE_NUMBERS.none ? 0 : LAN_KEY_BYTES);
}

/** `key` is the password, padded to 16 bytes. */
export function encodeLanPacket(packet: LanPacket, key: Buffer): Buffer {
  const lengthAt = lengthOffset(packet.authType);
  const datagram = Buffer.allocUnsafe(lengthAt + 1 + packet.message.length);
  writeRmcpHeader(datagram);
  datagram[4] = packet.authType;
  datagram.writeUInt32LE(packet.sequence, 5);
  datagram.writeUInt32LE(packet.sessionId, 9);
  if (packet.authType !== AUTH_TYPE_NUMBERS.none) datagram.set(authCodeOf(packet, key), LAN_CODE_OFFSET);
  datagram[lengthAt] = packet.message.length;
  datagram.set(packet.message, lengthAt + 1);
  return datagram;
}

/** Undefined for a cut-off datagram, RMCP+ or anything else. It verifies nothing: see `hasValidAuthCode`. */
export function decodeLanPacket(datagram: Buffer): ReceivedLanPacket | undefined {
  if (!isIpmiDatagram(datagram)) return undefined;
  const authType = datagram[4]!;
  const lengthAt = lengthOffset(authType);
  const end = lengthAt + 1 + (datagram[lengthAt] ?? 0);
  if (authType > AUTH_TYPE_NUMBERS.oem || end > datagram.length) return undefined;
  return {
    authType,
    sequence: datagram.readUInt32LE(5),
    sessionId: datagram.readUInt32LE(9),
    authCode: datagram.subarray(LAN_CODE_OFFSET, lengthAt),
    message: datagram.subarray(lengthAt + 1, end),
  };
}

/** Whether the code is right for the type that the packet itself names. The caller checks that type. */
export function hasValidAuthCode(packet: ReceivedLanPacket, key: Buffer): boolean {
  return (
    packet.authType === AUTH_TYPE_NUMBERS.none || timingSafeEqual(packet.authCode, authCodeOf(packet, key))
  );
}

/** The key of Supermicro's OEM type, which stands in for the padded password from Activate Session on. */
export function supermicroKey(password: Buffer, challenge: Buffer): Buffer {
  const end = password.indexOf(0);
  const hashed = md5(end < 0 ? password : password.subarray(0, end));
  return md5(hashed.map((byte, at) => byte ^ challenge[at]!));
}
