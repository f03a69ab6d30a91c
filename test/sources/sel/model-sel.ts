// A SEL reduced to its behaviour, with no wire, and a reader of it that keeps its position as the daemon does.
import { Follower } from '../../../src/sources/sel/follower.js';
import { confirmedInfo } from '../../../src/sources/sel/port.js';
import { beginning, summaryOf } from '../../../src/sources/sel/position/position.js';
import { decodeRecords, encodeRecords } from '../../../src/sources/sel/position/stored-position.js';

export const PLAIN = {
  capacity: 12,
  /** stop: linear. roll: the oldest leaves. slots: the oldest is overwritten where it stands. meta: see below. */
  whenFull: 'stop',
  /** count: never reused. restart: from 1 after a clear. highest: one past the last. place: 1 to n, always. */
  ids: 'count',
  firstId: 1,
  stride: 1,
  /** How records are stamped: date, uptime, none, random. */
  stamps: 'date',
  /** Add and erase times: working, absent, frozen, or only the add time. */
  times: 'working',
  /** The last record's link: end, first, self, zero. */
  lastLink: 'end',
  gapEndsChain: false,
  deletesOnRead: false,
  hidesFreeSpace: false,
  /** Overwriting a record moves the erase time. */
  erasesToAdd: false,
};

const NONE = 0xffffffff;

function bytesOf({ id, stamp, sensor = 0, content }) {
  const bytes = Buffer.alloc(16);
  bytes.writeUInt16LE(id);
  bytes[2] = 2;
  bytes.writeUInt32LE(stamp, 3);
  bytes[11] = sensor;
  bytes.writeUIntLE(content, 13, 3);
  return bytes.toString('hex');
}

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
  /** Whether the first record was deleted just after it had been read. */
  lookedLikeHub = false;
  #servedFirst;
  /** The IDs handed out in this poll, and the records that took such an ID with no erase time to show it. */
  servedIds = new Set();
  slippedIn = new Set();
  #serial = 0;
  #nextId;
  #slot = 0;

  constructor(traits = {}) {
    this.traits = { ...PLAIN, ...traits };
    this.#nextId = this.traits.firstId;
  }

  /** What Get SEL Time says. The uptime starts again every 1,000 s. */
  time() {
    return { date: this.clock, random: this.clock, uptime: this.clock % 1000 }[this.traits.stamps];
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
    const stamp = stamps === 'random' ? 1_600_000_000 + ((serial * 7919) % 1000) : (this.time() ?? NONE);
    const record = { id: this.#nextId, serial, stamp, content: content ?? serial };
    if (this.servedIds.has(record.id) && this.traits.times !== 'working') this.slippedIn.add(serial);
    this.#nextId = this.#after(this.#nextId);
    if (full && whenFull === 'slots') {
      this.records[this.#slot] = { ...record, id: this.records[this.#slot].id };
      this.#slot = (this.#slot + 1) % capacity;
    } else {
      if (full) this.records.shift();
      if (full && this.traits.erasesToAdd) this.eraseTime = this.clock;
      this.records.push(record);
    }
    this.#renumber();
    this.addTime = this.clock;
    return serial;
  }

  delete(index) {
    if (this.records.length === 0) return;
    const [{ serial }] = this.records.splice(index % this.records.length, 1);
    this.lookedLikeHub ||= serial === this.#servedFirst;
    this.#renumber();
    this.eraseTime = this.clock;
  }

  /** Changes known records without logging anything: their `sensor`, as OpenBMC does, or their `stamp`. */
  rewrite(field, every = 1) {
    for (const record of this.records.filter((_, index) => index % every === 0))
      record[field] = field === 'sensor' ? ((record.sensor ?? 0) + 1) & 0xff : record[field] - 1800;
  }

  clear() {
    this.lookedLikeHub ||= this.records.length === 1 && this.records[0].serial === this.#servedFirst;
    this.records = [];
    this.#slot = 0;
    this.servedIds.clear();
    this.eraseTime = this.clock;
    if (this.traits.ids === 'restart') this.#nextId = this.traits.firstId;
  }

  info() {
    const { times, capacity, hidesFreeSpace } = this.traits;
    const time = (real) => ({ absent: NONE, frozen: 1_500_000_000 })[times] ?? real;
    return {
      version: 0x51,
      entries: this.records.length,
      freeBytes: hidesFreeSpace ? 0xffff : (capacity - this.records.length) * 16,
      addTime: time(this.addTime),
      eraseTime: times === 'add' ? NONE : time(this.eraseTime),
      overflow: false,
      supports: 0x0a,
    };
  }

  entry(id) {
    if (this.traits.whenFull === 'meta') return this.#slotEntry(id);
    if (id === 0xffff) throw new TypeError('reading record FFFFh is unsafe');
    const index = id === 0 ? 0 : this.records.findIndex((record) => record.id === id);
    const record = this.records[index];
    if (!record) return 'absent';
    if (this.unreadable.has(record.serial)) return 'unreadable';
    const { lastLink, gapEndsChain, deletesOnRead } = this.traits;
    const end = { end: 0xffff, first: this.records[0].id, self: record.id, zero: 0 }[lastLink];
    let next = this.records[index + 1]?.id ?? end;
    if (gapEndsChain && next !== record.id + 1) next = 0xffff;

    this.served.add(record.serial);
    this.servedIds.add(record.id);
    if (index === 0) this.wereFirst.add(record.serial);
    this.#servedFirst = index === 0 ? record.serial : undefined;
    if (deletesOnRead) this.delete(index);
    return { record: bytesOf(record), next };
  }

  /** Meta's ring, as src/sim/slot-ring.ts describes it. */
  #slotEntry(id) {
    const slots = this.traits.capacity + 1;
    const slotOf = ({ serial }) => (serial - 1) % slots;
    const record = id === 0 ? this.records[0] : this.records.find((each) => slotOf(each) === id);
    if (!record) return 'unreadable';
    this.served.add(record.serial);
    const next = (id + 1) % slots;
    const ownId = { none: 0, slot: slotOf(record), next: slotOf(record) + 1 }[this.traits.ids];
    return { record: bytesOf({ ...record, id: ownId }), next: next === this.#serial % slots ? 0xffff : next };
  }
}

export class Outage extends Error {}

export class Reader {
  /** The content of each forwarded record. */
  forwarded = [];
  gaps = 0;
  /** How often the stored records were loaded. */
  loads = 0;
  unreadable = 0;
  /** Every request and commit, which a failing model test writes to the file that TRACE names. */
  trace = process.env.TRACE ? [] : undefined;
  /** Runs before each request; it may change the SEL or throw an Outage. */
  beforeRequest = () => {};
  garble = (info) => info;
  #stored;
  #follower;

  constructor(sel, from = 'end') {
    this.sel = sel;
    this.from = from;
    this.startedAt = sel.clock;
  }

  ask(answer, what = '') {
    if (++this.sel.requests > 1e6) throw new RangeError('the walk does not end');
    this.beforeRequest();
    const reply = answer();
    this.trace?.push(`${what} ${JSON.stringify(reply)}`);
    return reply;
  }

  port = {
    info: async () => this.ask(() => this.garble(this.sel.info())),
    entry: async (id) => this.ask(() => this.sel.entry(id), `record ${id}`),
    time: async () => this.ask(() => this.sel.time()),
    now: () => this.sel.clock * 1000,
    records: async () => (this.loads++, decodeRecords(this.#stored.records)),
    commit: async (position, news) => {
      this.#stored = position.listing
        ? { summary: JSON.stringify(summaryOf(position)), records: encodeRecords(position) }
        : { ...this.#stored, summary: JSON.stringify(position) };
      this.trace?.push(`commit ${position.state} ${JSON.stringify(news)}`);
      for (const item of news) {
        if (item.kind === 'record') this.forwarded.push(Buffer.from(item.record, 'hex').readUIntLE(13, 3));
        if (item.kind === 'gap') this.gaps++;
        if (item.kind === 'unreadable') this.unreadable += item.count;
      }
    },
  };

  get summary() {
    return this.#stored && JSON.parse(this.#stored.summary);
  }

  async begin() {
    const info = await confirmedInfo(this.port, await this.port.info());
    const [time, elapsed] = [this.sel.time(), this.sel.clock - this.startedAt];
    const stamp = time === undefined ? undefined : Math.max(0, time - elapsed + 1);
    const start = { at: this.startedAt * 1000, stamp, late: elapsed > 0 };
    await this.port.commit(beginning(info, this.port.now(), this.from === 'end' ? start : undefined), []);
  }

  /** Nothing but the stored position lasts. */
  restart() {
    this.#follower = undefined;
  }

  async poll(audit?) {
    try {
      if (!this.#stored) await this.begin();
      await (this.#follower ??= new Follower(this.port)).poll(this.summary, audit !== undefined);
    } catch (error) {
      if (!(error instanceof Outage)) throw error;
    } finally {
      this.sel.servedIds.clear();
    }
  }

  /** Two polls for each probe: one looks at the tail, the other at the probe. */
  async settle() {
    for (let polls = 0; polls < 2 * Math.max(1, this.summary?.probes.length ?? 0); polls++) await this.poll();
  }

  async cost() {
    const before = this.sel.requests;
    await this.poll();
    return this.sel.requests - before;
  }
}
