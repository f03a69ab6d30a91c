// The ioctl interface of Linux's ipmi_devintf, from <linux/ipmi.h>, as laid out on 64-bit little-endian machines.
import { closeSync, constants, openSync } from 'node:fs';
import { errorCode, koffi, libc } from './libc.js';
import { watchReadable, type Watcher } from './poll.js';

const RECEIVE_MSG_TRUNC = 0xc030690b;
const SEND_COMMAND_SETTIME = 0x80306915;
const SET_GETS_EVENTS = 0x80046910;
const SET_MY_ADDRESS = 0x80046911;
const GET_MY_ADDRESS = 0x80046912;

const SYSTEM_INTERFACE_ADDRESS = 0x0c;
const IPMB_ADDRESS = 0x01;
const BMC_CHANNEL = 0x0f;
const RESPONSE = 1;
const ASYNC_EVENT = 2;
const ADDRESS_BYTES = 40;
const MAX_MESSAGE_BYTES = 272;
/** How long the driver waits for a bridged controller, before it answers C3h itself. */
const BRIDGE_SECONDS = 5;

export interface DriverRequest {
  /** Comes back with the response. */
  readonly id: number;
  /** The controller that the driver bridges to. Without it, the BMC. */
  readonly target?: { readonly channel: number; readonly address: number };
  readonly lun: number;
  readonly netFn: number;
  readonly command: number;
  readonly data: Buffer;
  /** Whether the driver may send a bridged request again when it is not answered. */
  readonly repeatable: boolean;
}

export interface DriverListener {
  /** `data` begins with the completion code. */
  response(id: number, data: Buffer): void;
  event(record: Buffer): void;
  /** The device no longer works, and should be closed. */
  lost(error: unknown): void;
}

/** An open IPMI device. No call blocks; failures throw system errors. */
export class IpmiDriver {
  readonly #fd: number;
  readonly #listener: DriverListener;
  readonly #watcher: Watcher;
  // The kernel is given pointers to these two, so they must be outside the heap that V8 moves.
  readonly #address = Buffer.from(new ArrayBuffer(ADDRESS_BYTES));
  readonly #data = Buffer.from(new ArrayBuffer(MAX_MESSAGE_BYTES));
  #closed = false;

  constructor(path: string, listener: DriverListener) {
    this.#listener = listener;
    this.#fd = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
    try {
      // Fails on anything that is not an IPMI device.
      libc('ioctl', this.#fd, GET_MY_ADDRESS, new Uint32Array(1));
      this.#watcher = watchReadable(this.#fd, (failed) => this.#receive(failed));
    } catch (error) {
      closeSync(this.#fd);
      throw error;
    }
    this.#watcher.unref();
  }

  /** Sets the BMC's own IPMB address, for every user of the device. */
  setLocalAddress(address: number): void {
    libc('ioctl', this.#fd, SET_MY_ADDRESS, Uint32Array.of(address));
  }

  /** Asks for events, beginning with those that the driver kept while nobody listened. */
  subscribe(): void {
    libc('ioctl', this.#fd, SET_GETS_EVENTS, Int32Array.of(1));
    this.#watcher.ref();
  }

  send({ id, target, lun, netFn, command, data, repeatable }: DriverRequest): void {
    const address = this.#address.fill(0);
    address.writeInt32LE(target ? IPMB_ADDRESS : SYSTEM_INTERFACE_ADDRESS, 0);
    address.writeInt16LE(target ? target.channel : BMC_CHANNEL, 4);
    address.set(target ? [target.address, lun] : [lun], 6);
    data.copy(this.#data);

    const request = Buffer.alloc(48); // struct ipmi_req_settime
    request.writeBigUInt64LE(koffi().address(address), 0);
    request.writeUInt32LE(8, 8);
    request.writeUInt32LE(id, 16);
    request.set([netFn, command], 24);
    // The driver refuses a length past the end of our buffer with EMSGSIZE.
    request.writeUInt16LE(Math.min(data.length, 0xffff), 26);
    request.writeBigUInt64LE(koffi().address(this.#data), 32);
    request.writeInt32LE(repeatable ? BRIDGE_SECONDS - 1 : 0, 40);
    request.writeUInt32LE(repeatable ? 1000 : BRIDGE_SECONDS * 1000, 44);
    libc('ioctl', this.#fd, SEND_COMMAND_SETTIME, request);
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#watcher.close();
    closeSync(this.#fd);
  }

  /** Takes one message. The watcher calls again while there are more. */
  #receive(failed: boolean): void {
    if (this.#closed) return;
    if (failed) return this.#listener.lost(new Error('poll failed'));
    const message = Buffer.alloc(48); // struct ipmi_recv
    message.writeBigUInt64LE(koffi().address(this.#address), 8);
    message.writeUInt32LE(ADDRESS_BYTES, 16);
    message.writeUInt16LE(MAX_MESSAGE_BYTES, 34);
    message.writeBigUInt64LE(koffi().address(this.#data), 40);
    try {
      libc('ioctl', this.#fd, RECEIVE_MSG_TRUNC, message);
    } catch (error) {
      if (errorCode(error) === 'EAGAIN') return;
      // With EMSGSIZE, the message was delivered cut short.
      if (errorCode(error) !== 'EMSGSIZE') return this.#listener.lost(error);
    }
    const data = Buffer.from(this.#data.subarray(0, message.readUInt16LE(34)));
    const type = message.readInt32LE(0);
    if (type === RESPONSE) this.#listener.response(message.readUInt32LE(24), data);
    else if (type === ASYNC_EVENT) this.#listener.event(data);
  }
}
