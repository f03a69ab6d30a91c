// Reads a model SEL through the real SelReader, as bytes and completion codes, with a clock that the test moves.
import { onTestFinished, vi } from 'vitest';
import { IpmiError } from '../../../src/ipmi/errors.js';
import { SelReader } from '../../../src/sources/sel/reader.js';
import { Reader } from './model-sel.js';

function infoBytes({ version, entries, freeBytes, addTime, eraseTime }) {
  const data = Buffer.alloc(14, version);
  data.writeUInt16LE(entries, 1);
  data.writeUInt16LE(freeBytes, 3);
  data.writeUInt32LE(addTime, 5);
  data.writeUInt32LE(eraseTime, 9);
  return data;
}

export class WireReader extends Reader {
  /** Each gives a reply's bytes, or a completion code. */
  onInfo = (reply) => reply;
  onEntry = (reply, _id) => reply;
  #now = 0;

  constructor(sel, from?) {
    super(sel, from);
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => this.#now);
    onTestFinished(() => clock.mockRestore());
    const reader = new SelReader({ request: async (command) => this.#request(command) });
    this.port = { ...this.port, info: () => reader.info(), entry: (...asked) => reader.entry(...asked) };
  }

  entryBytes(id) {
    const found = this.sel.entry(id);
    if (typeof found === 'string') return found === 'absent' ? 0xcb : 0xff;
    return Buffer.concat([
      Buffer.from([found.next & 0xff, found.next >> 8]),
      Buffer.from(found.record, 'hex'),
    ]);
  }

  #request(command) {
    const id = command.data.length > 0 ? command.data.readUInt16LE(2) : undefined;
    const reply = this.ask(() =>
      id === undefined
        ? this.onInfo(infoBytes(this.garble(this.sel.info())))
        : this.onEntry(this.entryBytes(id), id),
    );
    if (typeof reply !== 'number') return command.parse(reply);
    throw new IpmiError('COMPLETION', `completion code ${reply}`, reply);
  }

  /** A second passes for each. */
  async polls(count) {
    for (let done = 0; done < count; done++) {
      this.#now += 1000;
      await this.poll().catch((error) => {
        if (!(error instanceof IpmiError)) throw error;
      });
    }
  }
}
