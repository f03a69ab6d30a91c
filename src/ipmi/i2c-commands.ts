import { NetFn, type Command } from './command.js';
import { checkRange } from './range.js';

/** ipmitool's limit. The specification asks a controller for only 34 bytes read and 35 written. */
const MOST_BYTES = 64;

/** Master Write-Read's own completion codes. */
export const I2C_FAULTS: Readonly<Record<number, string>> = {
  0x81: 'lost arbitration on the I2C bus',
  0x82: 'I2C bus error',
  0x83: 'the I2C device did not acknowledge',
  0x84: 'truncated I2C read',
};

export interface I2cTransfer {
  /** The whole bus byte: the channel in bits 7-4, the bus in bits 3-1, and "private" in bit 0. */
  readonly bus: number;
  /** The 8-bit address, with bit 0 clear. */
  readonly slave: number;
  readonly write?: ArrayLike<number>;
  readonly readCount?: number;
  /** Whether it may be sent again when unanswered. By default, only if it writes nothing. */
  readonly repeatable?: boolean;
}

/** IPMI 2.0, 22.11. Writes, then reads, in one transaction. The result is the bytes read. */
export function masterWriteRead(transfer: I2cTransfer): Command<Buffer> {
  const { bus, slave, write = [], readCount = 0, repeatable = write.length === 0 } = transfer;
  if (checkRange('slave', slave, 0, 0xff) % 2 === 1)
    throw new RangeError(
      `slave must be the 8-bit address, which is even and twice the 7-bit one, not ${slave}`,
    );
  checkRange('the number of bytes to write', write.length, 0, MOST_BYTES);
  return {
    name: 'Master Write-Read',
    netFn: NetFn.app,
    command: 0x52,
    data: Buffer.from([
      checkRange('bus', bus, 0, 0xff),
      slave,
      checkRange('readCount', readCount, 0, MOST_BYTES),
      ...Array.from(write, (byte) => checkRange('a byte to write', byte, 0, 0xff)),
    ]),
    repeatable,
    minLength: readCount,
    parse: (data) => data.subarray(0, readCount),
  };
}
