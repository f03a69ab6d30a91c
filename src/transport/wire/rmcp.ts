/** Version 6, reserved, sequence FFh ("do not acknowledge"), class IPMI (IPMI 2.0, 13.1.3). */
const IPMI_HEADER = 0x0600ff07;
const CLASS_IPMI = 0x07;

export const RMCP_HEADER_BYTES = 4;
export const RMCP_PORT = 623;

export function writeRmcpHeader(packet: Buffer): void {
  packet.writeUInt32BE(IPMI_HEADER, 0);
}

/** Whether a datagram is RMCP with an IPMI session packet inside, and not an acknowledgement or ASF. */
export function isIpmiDatagram(datagram: Buffer): boolean {
  return datagram.length > RMCP_HEADER_BYTES && datagram[0] === 0x06 && datagram[3] === CLASS_IPMI;
}

/** The session sequence number after this one. 0 is kept for packets outside a session. */
export function nextSequence(sequence: number): number {
  return sequence === 0xffffffff ? 1 : sequence + 1;
}

/** Text or bytes, cut or padded with zeros to `length` bytes. */
export function padded(value: string | Uint8Array, length: number): Buffer {
  const field = Buffer.alloc(length);
  Buffer.from(value).copy(field);
  return field;
}
