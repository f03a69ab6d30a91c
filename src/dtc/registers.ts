import type { Command } from '../ipmi/command.js';
import { hexByte } from '../ipmi/completion.js';
import { IpmiError } from '../ipmi/errors.js';
import { checkChoice, checkRange } from '../ipmi/range.js';
import { accessFor, type Access, type AccessOptions } from './access.js';

const BYTE_ORDERS = ['little', 'big'] as const;
export type Width = 8 | 16 | 32;

export interface RegisterOptions extends AccessOptions {
  /** Of 16- and 32-bit values; `little` by default. */
  readonly byteOrder?: (typeof BYTE_ORDERS)[number];
}

/** Sends a command to the card. */
export type Send = <T>(command: Command<T>) => Promise<T>;

const MOST_REPLY_BYTES = 16;
const STEADY_ATTEMPTS = 5;
/** "Timeout" and "response could not be provided": somebody on the way gave up waiting for the card. */
const GAVE_UP: readonly unknown[] = [0xc3, 0xce];

/** A write that failed. The first `written` registers have their new values; the rest were not confirmed. */
export class DtcWriteError extends IpmiError {
  override readonly name: string = 'DtcWriteError';
  readonly written: number;

  constructor(cause: IpmiError, register: number, written: number, total: number) {
    const gaveUp = GAVE_UP.includes(cause.completionCode);
    const progress = `writing stopped at register ${hex(register + written)}, after ${written} of ${total} bytes`;
    const doubt = gaveUp ? '; it may have been carried out, so it was not sent again' : '';
    super(
      gaveUp ? 'OUTCOME_UNKNOWN' : cause.code,
      `${progress}: ${cause.message}${doubt}`,
      cause.completionCode,
    );
    this.written = written;
  }
}

/** Such as `0x0c`, with as many digits as the width has. */
export function hex(value: number, width = 8): string {
  return `0x${value.toString(16).padStart(width / 4, '0')}`;
}

/** A card's registers as values. It keeps no connection, and its caller keeps operations apart. */
export class Registers {
  readonly #send: Send;
  readonly #access: Access;
  readonly #littleEndian: boolean;

  constructor(send: Send, options: RegisterOptions) {
    this.#send = send;
    this.#access = accessFor(options);
    this.#littleEndian = checkChoice('byteOrder', options.byteOrder ?? 'little', BYTE_ORDERS) === 'little';
  }

  /** All that the card answers to the read of one register. */
  async reply(register: number): Promise<Buffer> {
    this.#checkSpan(register, 8, 1);
    const parse = (data: Buffer): Buffer => Buffer.from(data.subarray(0, MOST_REPLY_BYTES));
    return this.#request({ ...this.#access.read(register, 1), minLength: 1, parse });
  }

  async read(register: number, width: Width, count: number): Promise<number[]> {
    const length = this.#checkSpan(register, width, count);
    const { span } = this.#access;
    const parts: Buffer[] = [];
    for (let done = 0; done < length; done += span)
      parts.push(await this.#request(this.#access.read(register + done, Math.min(span, length - done))));
    const bytes = this.#ordered(Buffer.concat(parts), width);
    return Array.from({ length: count }, (_, index) => bytes.readUIntLE((index * width) / 8, width / 8));
  }

  /**
   * A value that the register really held, in the bits of `mask`. The lowest byte is read between two
   * equal readings of the others, so even a counter that never rests can be read.
   */
  async readSteady(register: number, width: Width, mask = 0xffff_ffff): Promise<number> {
    const size = width / 8;
    const places = [0, 1, 2, 3].filter((place) => place < size && (mask >>> (8 * place)) & 0xff);
    const readPlaces = async (wanted: readonly number[]): Promise<number> => {
      let value = 0;
      for (const place of wanted) {
        const [byte = 0] = await this.read(register + (this.#littleEndian ? place : size - 1 - place), 8, 1);
        value |= byte << (8 * place);
      }
      return value & mask;
    };
    const upper = places.slice(1);
    for (let attempt = 0; attempt < STEADY_ATTEMPTS; attempt++) {
      const before = await readPlaces(upper.toReversed());
      const lowest = await readPlaces(places.slice(0, 1));
      if (before === (await readPlaces(upper))) return (before | lowest) >>> 0;
    }
    throw new IpmiError(
      'MALFORMED',
      `the value at ${hex(register)} changes faster than its bytes can be read`,
    );
  }

  /** Checks everything, and sends nothing. Returns the function that writes. */
  prepareWrite(register: number, width: Width, values: ArrayLike<number>): () => Promise<void> {
    const plain = Buffer.alloc(this.#checkSpan(register, width, values.length));
    Array.from(values).forEach((value, index) => {
      checkRange(`a value of ${width} bits`, value, 0, 2 ** width - 1);
      plain.writeUIntLE(value, (index * width) / 8, width / 8);
    });
    const bytes = this.#ordered(plain, width);
    const { span } = this.#access;
    const commands = Array.from({ length: Math.ceil(bytes.length / span) }, (_, index) =>
      this.#access.write(register + index * span, bytes.subarray(index * span, (index + 1) * span)),
    );
    return async () => {
      for (const [index, command] of commands.entries()) {
        await this.#request(command).catch((error: unknown) => {
          throw error instanceof IpmiError
            ? new DtcWriteError(error, register, index * span, bytes.length)
            : error;
        });
      }
    };
  }

  /** Returns how many registers the values take. */
  #checkSpan(register: number, width: Width, count: number): number {
    const { lastRegister } = this.#access;
    checkRange('the register', register, 0, lastRegister);
    const length = (checkRange('the number of values', count, 1, lastRegister + 1) * width) / 8;
    if (register + length - 1 <= lastRegister) return length;
    throw new RangeError(
      `${length} bytes from ${hex(register)} reach past the last register, ${hex(lastRegister)}`,
    );
  }

  /** Turns the card's byte order into little-endian, or back, in place. */
  #ordered(bytes: Buffer, width: Width): Buffer {
    if (this.#littleEndian || width === 8) return bytes;
    return width === 16 ? bytes.swap16() : bytes.swap32();
  }

  async #request<T>(command: Command<T>): Promise<T> {
    try {
      return await this.#send(command);
    } catch (error) {
      const code =
        error instanceof IpmiError && error.code === 'COMPLETION' ? error.completionCode : undefined;
      const fault = code === undefined ? undefined : this.#access.faults?.[code];
      if (code === undefined || !fault) throw error;
      const message = `${command.name} failed: ${fault} (${hexByte(code)}); check the bus and the slave`;
      throw new IpmiError('COMPLETION', message, code);
    }
  }
}
