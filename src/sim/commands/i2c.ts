import { Code, ok, refuse, type Reply, type SimRequest } from '../reply.js';

export interface I2cDevice {
  /** The whole bus byte of Master Write-Read. */
  readonly bus: number;
  /** The 8-bit address. */
  readonly slave: number;
  /** Takes what is written, then returns the bytes read. */
  transfer(written: Buffer, readCount: number): Uint8Array;
}

const NAK_ON_WRITE = 0x83;
const TRUNCATED_READ = 0x84;

/** How many data bytes a request or a response can have after so many bridges. */
export function dataLimit(hops: number): number {
  return hops === 0 ? 38 : 25 - 8 * (hops - 1);
}

/** An EEPROM: the first byte written sets the address. */
export function i2cMemory(bus: number, slave: number, memory: Buffer = Buffer.alloc(256)): I2cDevice {
  let at = 0;
  const advance = (): number => at++ % memory.length;
  return {
    bus,
    slave,
    transfer(written, readCount) {
      at = written[0] ?? at;
      for (const byte of written.subarray(1)) memory[advance()] = byte;
      return Uint8Array.from({ length: readCount }, () => memory.readUInt8(advance()));
    },
  };
}

/** IPMI 2.0, 22.11. */
export function masterWriteRead(devices: readonly I2cDevice[], { data, hops = 0 }: SimRequest): Reply {
  const readCount = data.readUInt8(2);
  if (data.length > dataLimit(hops)) return refuse(Code.badLength);
  if (readCount > dataLimit(hops)) return refuse(TRUNCATED_READ);
  const device = devices.find(({ bus, slave }) => bus === data[0] && slave === (data.readUInt8(1) & 0xfe));
  return device ? ok(device.transfer(data.subarray(3), readCount)) : refuse(NAK_ON_WRITE);
}
