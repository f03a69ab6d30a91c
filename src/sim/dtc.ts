import { dataLimit } from './commands/i2c.js';
import { Controller } from './controller.js';
import { moduleSensors } from './default-sensors.js';
import { Code, ok, refuse, type Answer, type Reply, type SimRequest } from './reply.js';

export interface DtcOptions {
  /** 14h by default. */
  readonly address?: number;
  /** Where `i2c` access finds the registers: bus byte 3 and slave A0h by default. */
  readonly bus?: number;
  readonly slave?: number;
  /** The real command for a `nat` write is not published. Ours is 02h by default. */
  readonly writeCommand?: number;
  /** Nor is the layout of a `nat` reply. Ours is the register, then its value. */
  readonly natReply?: (value: number, register: number) => readonly number[];
  readonly logRequests?: boolean;
}

const NAT = 0x30;
const NAT_READ = 0x01;
const AMC13 = 0x32;
const AMC13_WRITE = 0x33;
const AMC13_READ = 0x34;
const COMMAND_REGISTER = 0x08;

/** Registers 00h to 0Fh: versions, a configured FPGA, all clocks on, 45 degrees, the CRC 123456h. */
const POWER_ON = [0, 0x02, 0, 0x11, 0, 0, 0, 0x03, 0, 0xff, 0x0f, 0x07, 45, 0x56, 0x34, 0x12];

/** The DTC card, whose registers can be reached by all three access methods. */
export class Dtc extends Controller {
  /** A test may change them. `amc13` reaches them all, the other methods the first 256. */
  readonly registers = Buffer.alloc(0x10000);
  /** Each byte written over IPMI, in order. */
  readonly writes: { register: number; value: number }[] = [];
  /** Called after each byte is read: the way to change a wide value between its bytes. */
  afterRead: ((register: number) => void) | undefined;
  readonly #options: DtcOptions;

  constructor(options: DtcOptions = {}) {
    const { address = 0x14, bus = 3, slave = 0xa0, logRequests } = options;
    super({ address, sel: false, sdr: false, deviceSdrs: moduleSensors(address), picmg: true, logRequests });
    this.#options = options;
    this.registers.set(POWER_ON);
    const transfer = (written: Buffer, count: number): Uint8Array => {
      const register = written[0] ?? 0;
      this.#write(register, written.subarray(1));
      return this.#read(register, count);
    };
    this.i2c = [{ bus, slave, transfer }];
  }

  /** How many writes have reconfigured the FPGA. */
  get reconfigurations(): number {
    return this.writes.filter(({ register, value }) => register === COMMAND_REGISTER && value & 1).length;
  }

  protected override carryOut(request: SimRequest): Answer {
    if (request.netFn === NAT) return this.#nat(request);
    return request.netFn === AMC13 ? this.#amc13(request) : super.carryOut(request);
  }

  #nat({ command, data }: SimRequest): Reply {
    const { writeCommand = 0x02, natReply = (value, register) => [register, value] } = this.#options;
    if (command !== NAT_READ && command !== writeCommand) return refuse(Code.invalidCommand);
    if (data.length !== (command === NAT_READ ? 3 : 4)) return refuse(Code.badLength);
    const register = data.readUInt8(2);
    if (command === NAT_READ) return ok(...natReply(this.#read(register, 1).readUInt8(0), register));
    this.#write(register, data.subarray(3));
    return ok();
  }

  #amc13({ command, data, hops = 0 }: SimRequest): Reply {
    if (command !== AMC13_READ && command !== AMC13_WRITE) return refuse(Code.invalidCommand);
    const count = data[3] ?? 0;
    if (data.length !== 4 + (command === AMC13_WRITE ? count : 0) || data.length > dataLimit(hops))
      return refuse(Code.badLength);
    const register = data.readUInt16LE(1);
    if (register + count > this.registers.length) return refuse(Code.outOfRange);
    if (count > dataLimit(hops)) return refuse(Code.cannotReturnThatMany);
    if (command === AMC13_READ) return ok(this.#read(register, count));
    this.#write(register, data.subarray(4));
    return ok();
  }

  #read(first: number, count: number): Buffer {
    const bytes = Buffer.alloc(count);
    for (let at = 0; at < count; at++) {
      bytes[at] = this.registers.readUInt8(first + at);
      this.afterRead?.(first + at);
    }
    return bytes;
  }

  #write(first: number, bytes: Buffer): void {
    this.registers.set(bytes, first);
    bytes.forEach((value, at) => this.writes.push({ register: first + at, value }));
  }
}
