// A SEL reduced to its behaviour, with no wire, and a reader of it that keeps its position as the daemon does.
import { decodeLedger, encodeLedger } from '../../src/watch/sel/position.js';
import { begin, reconcile } from '../../src/watch/sel/reconcile.js';

export const PLAIN = {
  capacity: 12,
  /** stop: linear. roll: the oldest leaves. slots: the oldest is overwritten where it stands. */
  whenFull: 'stop',
  /** count: never reused. restart: from 1 after a clear. highest: one past the last. place: 1 to n, always. */
  ids: 'count',
  firstId: 1,
  stride: 1,
  /** How records are stamped: date, uptime, none, random. */
  stamps: 'date',
  /** Add and erase times: working, absent, frozen. */
  times: 'working',
  /** The last record's link: end, first, self, zero. */
  lastLink: 'end',
  gapEndsChain: false,
  deletesOnRead: false,
  hidesFreeSpace: false,
};

const NONE = 0xffffffff;

export class ModelSel {
  records = [];
  clock = 1_700_000_000;
  addTime = NONE;
  eraseTime = NONE;
  unreadable = new Set();
  requests = 0;
  /** The serial numbers of the records that have been handed out. */
  served = new Set();
  /** Those that have been handed out as the first record. */
  wereFirst = new Set();
  #serial = 0;
  #nextId;
  #slot = 0;

  constructor(traits = {}) {
    this.traits = { ...PLAIN, ...traits };
    this.#nextId = this.traits.firstId;
  }

  #after(id) {
    const next = id + this.traits.stride;
    return next >= 0xffff ? 1 : next;
  }

  #renumber() {
    if (this.traits.ids === 'place') this.records.forEach((record, index) => (record.id = index + 1));
  }

  /** Returns the record's serial number, which is also its content unless `content` is given. */
  add(content?) {
    const { capacity, whenFull, ids, stamps } = this.traits;
    const full = this.records.length >= capacity;
    if (full && whenFull === 'stop') return undefined;
    const serial = ++this.#serial;
    const last = this.records.at(-1);
    if (ids === 'highest') this.#nextId = last ? this.#after(last.id) : this.traits.firstId;
    const stamp = {
      date: this.clock,
      uptime: this.clock % 1000,
      none: NONE,
      random: 1_600_000_000 + ((serial * 7919) % 1000),
    }[stamps];
    const record = { id: this.#nextId, serial, stamp, content: content ?? serial };
    this.#nextId = this.#after(this.#nextId);
    if (full && whenFull === 'slots') {
      this.records[this.#slot] = { ...record, id: this.records[this.#slot].id };
      this.#slot = (this.#slot + 1) % capacity;
    } else {
      if (full) this.records.shift();
      this.records.push(record);
    }
    this.#renumber();
    this.addTime = this.clock;
    return serial;
  }

  delete(index) {
    if (this.records.length === 0) return;
    this.records.splice(index % this.records.length, 1);
    this.#renumber();
    this.eraseTime = this.clock;
  }

  clear() {
    this.records = [];
    this.#slot = 0;
    this.eraseTime = this.clock;
    if (this.traits.ids === 'restart') this.#nextId = this.traits.firstId;
  }

  info() {
    const { times, capacity, hidesFreeSpace } = this.traits;
    const time = (real) => ({ working: real, absent: NONE, frozen: 1_500_000_000 })[times];
    return {
      version: 0x51,
      entries: this.records.length,
      freeBytes: hidesFreeSpace ? 0xffff : (capacity - this.records.length) * 16,
      addTime: time(this.addTime),
      eraseTime: time(this.eraseTime),
      overflow: false,
      supports: 0x0a,
    };
  }

  entry(id) {
    if (id === 0xffff) throw new TypeError('reading record FFFFh is unsafe');
    const index = id === 0 ? 0 : this.records.findIndex((record) => record.id === id);
    const record = this.records[index];
    if (!record) return 'absent';
    if (this.unreadable.has(record.serial)) return 'unreadable';
    const { lastLink, gapEndsChain, deletesOnRead } = this.traits;
    const end = { end: 0xffff, first: this.records[0].id, self: record.id, zero: 0 }[lastLink];
    let next = this.records[index + 1]?.id ?? end;
    if (gapEndsChain && next !== record.id + 1) next = 0xffff;

    const bytes = Buffer.alloc(16);
    bytes.writeUInt16LE(record.id);
    bytes[2] = 2;
    bytes.writeUInt32LE(record.stamp, 3);
    bytes.writeUInt32LE(record.content, 12);
    this.served.add(record.serial);
    if (index === 0) this.wereFirst.add(record.serial);
    if (deletesOnRead) this.delete(index);
    return { record: bytes.toString('hex'), next };
  }
}

export class Outage extends Error {}

export class Reader {
  /** The content of each forwarded record. */
  forwarded = [];
  gaps = 0;
  unreadable = 0;
  /** Runs before each request; it may change the SEL or throw an Outage. */
  beforeRequest = () => {};
  garble = (info) => info;
  #stored;
  #turn = 0;

  constructor(sel, from = 'end') {
    this.sel = sel;
    this.from = from;
  }

  ask(answer) {
    if (++this.sel.requests > 1e6) throw new RangeError('the walk does not end');
    this.beforeRequest();
    return answer();
  }

  port = {
    info: async () => this.ask(() => this.garble(this.sel.info())),
    entry: async (id) => this.ask(() => this.sel.entry(id)),
    ledger: () => decodeLedger(this.#stored.ledger),
    commit: async ({ bookmark, ledger }, news) => {
      this.#stored = { bookmark: JSON.stringify(bookmark), ledger: encodeLedger(ledger) };
      for (const item of news) {
        if (item.kind === 'record') this.forwarded.push(Buffer.from(item.record, 'hex').readUInt32LE(12));
        if (item.kind === 'gap') this.gaps++;
        if (item.kind === 'unreadable') this.unreadable += item.count;
      }
    },
  };

  /** Nothing but the stored position lasts from one poll to the next, so each poll is also a restart. */
  async poll() {
    try {
      if (!this.#stored) await begin(this.port, this.from);
      await reconcile(this.port, JSON.parse(this.#stored.bookmark), this.#turn++);
    } catch (error) {
      if (!(error instanceof Outage)) throw error;
    }
  }

  /** Two polls: one looks at the tail, the other at a probe. */
  async settle() {
    await this.poll();
    await this.poll();
  }

  async cost() {
    const before = this.sel.requests;
    await this.poll();
    return this.sel.requests - before;
  }
}
