import type { Command } from '../ipmi/command.js';
import { I2C_FAULTS, masterWriteRead } from '../ipmi/i2c-commands.js';
import { checkChoice, checkRange } from '../ipmi/range.js';

const ACCESS_METHODS = ['nat', 'i2c', 'amc13'] as const;

export interface AccessOptions {
  /** `nat` by default. */
  readonly access?: (typeof ACCESS_METHODS)[number];
  /** `nat`: which byte of a reply is the value. Negative counts from the end; -1 by default. */
  readonly replyByte?: number;
  /** `nat`: the command number of a write. It is not published, so without it nothing can be written. */
  readonly writeCommand?: number;
  /** `i2c`: Master Write-Read's whole bus byte; 0 by default. */
  readonly bus?: number;
  /** `i2c`: the 8-bit address, with bit 0 clear. */
  readonly slave?: number;
  /** `amc13`: the port; 0 by default. */
  readonly amc13Port?: number;
}

/** The commands that reach a card's registers. */
export interface Access {
  readonly lastRegister: number;
  /** How many consecutive registers one request may take. */
  readonly span: number;
  /** Meanings of the commands' own completion codes. */
  readonly faults?: Readonly<Record<number, string>>;
  /** The result is `count` bytes. */
  read(register: number, count: number): Command<Buffer>;
  write(register: number, bytes: Buffer): Command<unknown>;
}

const NAT_NETFN = 0x30;
const NAT_READ = 0x01;
const AMC13_NETFN = 0x32;
const AMC13_WRITE = 0x33;
const AMC13_READ = 0x34;
/** Whole 32-bit values that fit, with their header, in the 17 bytes that cross two bridges. */
const AMC13_SPAN = 12;

function readCommand(netFn: number, command: number, data: number[], length: number): Command<Buffer> {
  const parse = (reply: Buffer): Buffer => reply.subarray(0, length);
  const name = 'Read Register';
  return { name, netFn, command, data: Buffer.from(data), repeatable: true, minLength: length, parse };
}

function writeCommand(netFn: number, command: number, data: number[]): Command<Buffer> {
  return { ...readCommand(netFn, command, data, 0), name: 'Write Register', repeatable: false };
}

function nat({ replyByte = -1, writeCommand: command }: AccessOptions): Access {
  checkRange('replyByte', replyByte, -32, 31);
  if (command !== undefined && checkRange('writeCommand', command, 0, 0xff) === NAT_READ)
    throw new RangeError('writeCommand cannot be 1, which is the command that reads');
  return {
    lastRegister: 0xff,
    span: 1,
    read: (register) => ({
      ...readCommand(NAT_NETFN, NAT_READ, [0, 0, register], replyByte < 0 ? -replyByte : replyByte + 1),
      parse: (reply) => reply.subarray(replyByte).subarray(0, 1),
    }),
    write(register, bytes) {
      if (command !== undefined) return writeCommand(NAT_NETFN, command, [0, 0, register, ...bytes]);
      throw new RangeError('a write with nat access needs writeCommand: its number is not published');
    },
  };
}

function i2c({ bus = 0, slave }: AccessOptions): Access {
  if (slave === undefined) throw new RangeError('i2c access needs slave, the 8-bit address of the device');
  // Checks the two addresses now, rather than at the first read.
  masterWriteRead({ bus, slave });
  return {
    lastRegister: 0xff,
    // Nothing says that the card steps to the next register within a transfer.
    span: 1,
    faults: I2C_FAULTS,
    read: (register, readCount) =>
      masterWriteRead({ bus, slave, write: [register], readCount, repeatable: true }),
    write: (register, bytes) => masterWriteRead({ bus, slave, write: [register, ...bytes] }),
  };
}

function amc13({ amc13Port = 0 }: AccessOptions): Access {
  checkRange('amc13Port', amc13Port, 0, 0xff);
  const header = (register: number, count: number): number[] => [
    amc13Port,
    register & 0xff,
    register >> 8,
    count,
  ];
  return {
    lastRegister: 0xffff,
    span: AMC13_SPAN,
    read: (register, count) => readCommand(AMC13_NETFN, AMC13_READ, header(register, count), count),
    write: (register, bytes) =>
      writeCommand(AMC13_NETFN, AMC13_WRITE, [...header(register, bytes.length), ...bytes]),
  };
}

const METHOD_OF = {
  replyByte: 'nat',
  writeCommand: 'nat',
  bus: 'i2c',
  slave: 'i2c',
  amc13Port: 'amc13',
} as const;

/** An option of another method is refused: it shows that the caller meant other commands to be sent. */
export function accessFor(options: AccessOptions): Access {
  const method = checkChoice('access', options.access ?? 'nat', ACCESS_METHODS);
  for (const [option, owner] of Object.entries(METHOD_OF)) {
    if (owner !== method && options[option as keyof typeof METHOD_OF] !== undefined)
      throw new RangeError(`${option} belongs to ${owner} access, not to ${method}`);
  }
  return { nat, i2c, amc13 }[method](options);
}
