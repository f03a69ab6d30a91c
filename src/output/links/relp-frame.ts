/** `TXNR SP COMMAND SP DATALEN [SP DATA] LF` */
export interface RelpFrame {
  readonly txnr: number;
  readonly command: string;
  readonly data: Buffer;
}

const MAX_HEADER_BYTES = 53;
/** The protocol's limit. */
const MAX_DATA_BYTES = 131_072;
const NEWLINE = Buffer.from('\n');

export function encodeFrame({ txnr, command, data }: RelpFrame): Buffer {
  const header = `${txnr} ${command} ${data.length}${data.length > 0 ? ' ' : ''}`;
  return Buffer.concat([Buffer.from(header), data, NEWLINE]);
}

/** Splits a stream into frames. */
export class FrameReader {
  #rest: Buffer = Buffer.alloc(0);

  /** Yields the frames that `chunk` completes. Throws at the first thing that is not RELP. */
  *read(chunk: Buffer): Generator<RelpFrame> {
    this.#rest = Buffer.concat([this.#rest, chunk]);
    for (;;) {
      const start = this.#rest.toString('latin1', 0, MAX_HEADER_BYTES);
      const header = /^(\d{1,9}) ([a-z]{1,32}) (\d{1,9})(?=[ \n])/i.exec(start);
      if (!header && /^(\d{0,9}|\d{1,9} [a-z]{0,32}|\d{1,9} [a-z]{1,32} \d{0,9})$/i.test(start)) return;
      const length = Number(header?.[3]);
      if (!header || length > MAX_DATA_BYTES) throw new Error('the server does not speak RELP');

      const afterHeader = header[0].length;
      const from = length > 0 || this.#rest[afterHeader] !== NEWLINE[0] ? afterHeader + 1 : afterHeader;
      if (this.#rest.length <= from + length) return;
      if (this.#rest[from + length] !== NEWLINE[0]) throw new Error('the server does not speak RELP');
      const data = this.#rest.subarray(from, from + length);
      this.#rest = this.#rest.subarray(from + length + 1);
      yield { txnr: Number(header[1]), command: header[2]!, data };
    }
  }
}
