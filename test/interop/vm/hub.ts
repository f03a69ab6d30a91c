import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { checksum, decodeFrame, encodeFrame, responseTo, type Frame } from '../../../src/ipmi/ipmb.js';

// The bytes of OpenIPMI's "VM" codec, by which QEMU talks to an external BMC.
const END_OF_MESSAGE = 0xa0;
const END_OF_COMMAND = 0xa1;
const ESCAPE = 0xaa;
const NO_ATTENTION = 0x00;
const ATTENTION = 0x01;

const SEND_MESSAGE = 0x34;
const NOBODY_THERE = 0x83;
const INVALID_COMMAND = 0xc1;

export const Address = { card: 0x14, transit: 0x82, silent: 0x72 };

/** A card answers with its own address and the LUN that was asked. The transit controller encloses that answer. */
function answerOnBus(frame: Frame): Frame {
  if (frame.to !== Address.transit || frame.command !== SEND_MESSAGE) {
    return responseTo(frame, 0, Buffer.of(frame.to, frame.toLun));
  }
  const inner = decodeFrame(frame.data.subarray(1));
  if (inner?.to !== Address.card || (frame.data[0] & 0x0f) !== 7) return responseTo(frame, NOBODY_THERE);
  return responseTo(frame, 0, encodeFrame(answerOnBus(inner)));
}

/** A BMC for QEMU with two levels of bus behind it, which ipmi_sim lacks. It has no event buffer. */
export async function startHub() {
  const onBus: Frame[] = [];
  const received: Buffer[] = [];

  function answer(command: number, data: Buffer): number[] {
    if (command === 0x01) return [0, 0x20, 0, 1, 0, 0x02, 0, 0, 0, 0, 0, 0]; // Get Device ID
    if (command === 0x2f) return [0, 0]; // Get BMC Global Enables
    if (command === 0x31) return [0, received.length > 0 ? 1 : 0]; // Get Message Flags
    if (command === 0x33) return received.length > 0 ? [0, 0, ...received.shift()!.subarray(1)] : [0x80]; // Get Message
    if (command === 0x42) return data[0] === 0 ? [0, 0, 1, 1, 0, 0, 0, 0, 0, 0] : [0xcc]; // Get Channel Info
    const frame = command === SEND_MESSAGE && decodeFrame(data.subarray(1));
    if (!frame) return [INVALID_COMMAND];
    onBus.push(frame);
    if (!Object.values(Address).includes(frame.to)) return [NOBODY_THERE];
    if (frame.to !== Address.silent) received.push(encodeFrame(answerOnBus(frame)));
    return [0];
  }

  function reply(socket: Socket, [sequence, netFnLun, command, ...rest]: number[]) {
    const body = netFnLun >> 2 === 0x06 ? answer(command, Buffer.from(rest.slice(0, -1))) : [INVALID_COMMAND];
    const message = [sequence, netFnLun | 4, command, ...body];
    const escaped = [...message, checksum(Buffer.from(message))].flatMap((byte) =>
      [END_OF_MESSAGE, END_OF_COMMAND, ESCAPE].includes(byte) ? [ESCAPE, byte | 0x10] : [byte],
    );
    socket.write(
      Buffer.of(...escaped, END_OF_MESSAGE, received.length > 0 ? ATTENTION : NO_ATTENTION, END_OF_COMMAND),
    );
  }

  const server = createServer({ noDelay: true }, (socket) => {
    const bytes: number[] = [];
    let escaping = false;
    socket.on('error', () => {});
    socket.on('data', (chunk: Buffer) => {
      for (const byte of chunk) {
        if (byte === END_OF_MESSAGE) reply(socket, bytes.splice(0));
        else if (byte === END_OF_COMMAND) bytes.length = 0;
        else if (escaping) bytes[bytes.length - 1] = byte & ~0x10;
        else bytes.push(byte);
        escaping = byte === ESCAPE;
      }
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { port: (server.address() as AddressInfo).port, onBus, close: () => void server.close() };
}
