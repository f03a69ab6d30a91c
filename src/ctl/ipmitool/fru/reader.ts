import { setTimeout as sleep } from 'node:timers/promises';
import { isBusy } from '../../../ipmi/completion.js';
import { isRefusal } from '../../../ipmi/errors.js';
import { getFruInfo, readFruData, type FruInfo } from '../../../ipmi/fru-commands.js';
import { FRU_BLOCK_BYTES } from '../../../ipmi/fru.js';
import type { Client } from '../../../transport/types.js';

/** It fits through two bridges. */
const PART_BYTES = 16;
const LEAST_PART_BYTES = 2;
/** Ways of saying that a read is too long. */
const TOO_LONG: readonly (number | undefined)[] = [0xc7, 0xc8, 0xca];
const BUSY_RETRIES = 5;
const RECORD_HEADER_BYTES = 5;
const LAST_RECORD = 0x80;

export interface MultiRecord {
  readonly type: number;
  readonly data: Buffer;
}

/** One FRU device. Only the areas that are wanted are read. */
export class FruReader {
  readonly #client: Client;
  readonly #id: number;
  readonly #info: FruInfo;
  #partBytes = PART_BYTES;

  private constructor(client: Client, id: number, info: FruInfo) {
    this.#client = client;
    this.#id = id;
    this.#info = info;
  }

  static async open(client: Client, id: number): Promise<FruReader> {
    return new FruReader(client, id, await client.request(getFruInfo(id)));
  }

  /** What lies past the end of the device, or of what it will give, reads as zeros. */
  async read(offset: number, count: number): Promise<Buffer> {
    const bytes = Buffer.alloc(count);
    const wanted = Math.min(count, this.#info.bytes - offset);
    for (let done = 0; done < wanted;) {
      const part = await this.#readPart(offset + done, wanted - done);
      if (part.length === 0) break;
      done += part.copy(bytes, done);
    }
    return bytes;
  }

  /** The area that starts at a block, or undefined if the header lists none or it is empty. */
  async area(block: number | undefined): Promise<Buffer | undefined> {
    if (!block) return undefined;
    const [, blocks] = await this.read(block * FRU_BLOCK_BYTES, 2);
    return blocks ? this.read(block * FRU_BLOCK_BYTES, blocks * FRU_BLOCK_BYTES) : undefined;
  }

  async multiRecords(block: number | undefined): Promise<MultiRecord[]> {
    const records: MultiRecord[] = [];
    for (let at = (block ?? 0) * FRU_BLOCK_BYTES; at > 0 && at < this.#info.bytes;) {
      const [type = 0, format = 0, length = 0] = await this.read(at, RECORD_HEADER_BYTES);
      if (format === 0) break;
      records.push({ type, data: await this.read(at + RECORD_HEADER_BYTES, length) });
      if (format & LAST_RECORD) break;
      at += RECORD_HEADER_BYTES + length;
    }
    return records;
  }

  async #readPart(offset: number, count: number): Promise<Buffer> {
    for (let retries = 0; ;) {
      try {
        return await this.#client.request(
          readFruData(this.#id, this.#info.unit, offset, Math.min(count, this.#partBytes)),
        );
      } catch (error) {
        const code = isRefusal(error) ? error.completionCode : undefined;
        if (TOO_LONG.includes(code) && this.#partBytes > LEAST_PART_BYTES) this.#partBytes /= 2;
        else if (isBusy(code) && retries++ < BUSY_RETRIES) await sleep(50 * retries);
        else throw error;
      }
    }
  }
}
