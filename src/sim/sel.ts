import { FIRST_RECORD, NO_MORE_RECORDS, SEL_RECORD_BYTES, type SelEntry } from '../ipmi/sel-commands.js';
import { nowSeconds } from './reply.js';

const NO_TIME = 0xffffffff;
const FIRST_TYPE_WITHOUT_TIME = 0xe0;

export interface SelOptions {
  /** In records; 1,024 by default. */
  capacity?: number;
  /** When full, drop the oldest record rather than the new one. */
  circular?: boolean;
  /**
   * `counter` (the default) counts on; `reuse` counts from the newest record that is still there;
   * `position` renumbers all records whenever one goes; a function gives any ID after the previous one.
   */
  ids?: 'counter' | 'reuse' | 'position' | ((previous: number | undefined) => number);
  /** 1 by default. May be 0. */
  firstId?: number;
  idStep?: number;
  /** The highest ID, after which they wrap round to `firstId`. */
  lastId?: number;
  /** Where IDs go on after a clear: at `firstId` (the default), where they were, or at a given one. */
  afterClear?: 'restart' | 'continue' | number;
  /** `none` is FFFFFFFFh; `erratic` jumps back and forth; a function gives seconds. */
  clock?: 'real' | 'uptime' | 'none' | 'frozen' | 'erratic' | (() => number);
  /** Seconds that the clock is ahead: skew, or local time. */
  clockOffset?: number;
  /** What Get SEL Time UTC Offset says, in minutes. 07FFh, "unknown", by default. */
  utcOffset?: number;
  /** The add and erase times of Get SEL Info. */
  changeTimes?: 'tracked' | 'absent' | 'frozen' | 'add-only';
  /** Free space is FFFFh, it never overflows, entries are those of the last Get SEL Info, and ID FFFFh and partial reads fail. */
  openbmc?: boolean;
  /** The next-ID chain ends at a record whose successor's ID is not one more. */
  gapEndsChain?: boolean;
  /** The newest record links to the oldest. */
  chainLoops?: boolean;
  deleteOnRead?: boolean;
  /** Nothing is logged after `lastId`, and no overflow bit says so. */
  idsRunOut?: boolean;
  /** Against IPMI 2.0, 31.4.1, a new record leaves the reservation standing. */
  addKeepsReservation?: boolean;
}

export function recordId(record: Buffer): number {
  return record.readUInt16LE(0);
}

function withId(record: Uint8Array, id: number): Buffer {
  const copy = Buffer.from(record);
  copy.writeUInt16LE(id);
  return copy;
}

/** A System Event Log. It needs no socket, and its options may be changed at any time. */
export class Sel {
  readonly options: SelOptions;
  /** IDs of records that always answer FFh. */
  readonly unreadable = new Set<number>();
  overflow = false;
  /** How often record FFFFh was asked of an OpenBMC. */
  unsafeReads = 0;
  /** Undefined once cancelled. */
  reservation: number | undefined;

  #records: Buffer[] = [];
  #snapshot: readonly Buffer[] = [];
  #lastRead = 0;
  /** While each ID has been above the one before it, no two records share one. */
  #idsAscend = true;
  #previousId: number | undefined;
  #forcedId: number | undefined;
  #reservations = 0;
  #addTime = NO_TIME;
  #eraseTime = NO_TIME;
  #bootedAt = nowSeconds();
  #adjustment = 0;
  #ticks = 0;

  constructor(options: SelOptions = {}) {
    this.options = { ...options };
  }

  /** Oldest first. */
  get records(): readonly Buffer[] {
    return this.#records;
  }

  get capacity(): number {
    return this.options.capacity ?? 1024;
  }

  /** Gives the record an ID and, unless `time` does, the clock's time. Undefined if there is no room. */
  add(record: Uint8Array, given: { id?: number; time?: number } = {}): Buffer | undefined {
    if (record.length !== SEL_RECORD_BYTES)
      throw new RangeError(`a SEL record has 16 bytes, not ${record.length}`);
    if (this.options.idsRunOut && this.#previousId === (this.options.lastId ?? 0xfffe)) return undefined;
    if (this.#records.length >= this.capacity) {
      if (!this.options.circular) {
        this.overflow = !this.options.openbmc;
        return undefined;
      }
      this.#remove(0);
    }
    this.#previousId = given.id ?? this.#forcedId ?? this.#nextId();
    this.#forcedId = undefined;
    this.#addTime = this.time();
    const stored = withId(record, this.#previousId);
    if (stored.readUInt8(2) < FIRST_TYPE_WITHOUT_TIME) stored.writeUInt32LE(given.time ?? this.#addTime, 3);
    const newest = this.#records.at(-1);
    if (newest && recordId(newest) >= this.#previousId) this.#idsAscend = false;
    this.#records.push(stored);
    if (!this.options.addKeepsReservation) this.reservation = undefined;
    return stored;
  }

  /** Returns the record that went. 0 is the oldest and FFFFh the newest. */
  delete(id: number): Buffer | undefined {
    const index = this.#find(this.#records, id);
    const record = this.#records[index];
    if (!record) return undefined;
    this.#remove(index);
    this.#eraseTime = this.time();
    this.reservation = undefined;
    return record;
  }

  /** Changes the bytes of records in place. No time moves. */
  rewrite(change: (record: Buffer, place: number) => void): void {
    this.#records.forEach(change);
    this.#idsAscend = false;
  }

  clear(): void {
    const { afterClear = 'restart' } = this.options;
    this.#records = [];
    this.unreadable.clear();
    this.overflow = false;
    this.reservation = undefined;
    this.#eraseTime = this.time();
    if (afterClear === 'restart') this.#previousId = undefined;
    if (typeof afterClear === 'number') this.#forcedId = afterClear;
  }

  reserve(): number {
    this.#reservations = (this.#reservations % 0xffff) + 1;
    return (this.reservation = this.#reservations);
  }

  /** The records stay; uptime and the reservation do not. */
  reboot(): void {
    this.#bootedAt = nowSeconds();
    this.reservation = undefined;
    this.#snapshot = [];
  }

  time(): number {
    const { clock = 'real', clockOffset = 0 } = this.options;
    if (clock === 'none') return NO_TIME;
    return (this.#readClock(clock) + clockOffset + this.#adjustment) >>> 0;
  }

  setTime(seconds: number): void {
    this.#adjustment += seconds - this.time();
  }

  /** What Get SEL Info says. On an OpenBMC it also refreshes what `read` serves. */
  info(): { entries: number; freeBytes: number; addTime: number; eraseTime: number } {
    const { openbmc, changeTimes = 'tracked' } = this.options;
    if (openbmc) this.#snapshot = [...this.#records];
    const entries = this.#records.length;
    const free = Math.max(0, this.capacity - entries) * SEL_RECORD_BYTES;
    const fixed = { tracked: undefined, 'add-only': undefined, absent: NO_TIME, frozen: 0 }[changeTimes];
    return {
      entries,
      freeBytes: openbmc ? 0xffff : Math.min(free, 0xffff),
      addTime: fixed ?? this.#addTime,
      eraseTime: changeTimes === 'add-only' ? NO_TIME : (fixed ?? this.#eraseTime),
    };
  }

  /** What Get SEL Entry finds. */
  read(id: number): SelEntry | 'absent' | 'unreadable' {
    const { openbmc, deleteOnRead } = this.options;
    if (openbmc && id === NO_MORE_RECORDS) {
      this.unsafeReads++;
      return 'unreadable';
    }
    const records = openbmc ? this.#snapshot : this.#records;
    const index = this.#find(records, id);
    const record = records[index];
    if (!record || (openbmc && !this.#records.includes(record))) return 'absent';
    if (this.unreadable.has(recordId(record))) return 'unreadable';
    this.#lastRead = index;
    const next = this.#link(record, records[index + 1] ?? (this.options.chainLoops ? records[0] : undefined));
    if (deleteOnRead) this.delete(recordId(record));
    return { next, record };
  }

  #link(record: Buffer, successor: Buffer | undefined): number {
    if (!successor) return NO_MORE_RECORDS;
    const next = recordId(successor);
    return this.options.gapEndsChain && next !== recordId(record) + 1 ? NO_MORE_RECORDS : next;
  }

  /** Of records that share an ID, the oldest is found. */
  #find(records: readonly Buffer[], id: number): number {
    if (id === FIRST_RECORD) return 0;
    if (id === NO_MORE_RECORDS) return records.length - 1;
    const matches = (record: Buffer | undefined): boolean => record !== undefined && recordId(record) === id;
    // A walk through a long SEL would otherwise take quadratic time.
    if (this.#idsAscend || this.#lastRead > 1024) {
      for (const near of [this.#lastRead, this.#lastRead + 1]) if (matches(records[near])) return near;
    }
    return records.findIndex(matches);
  }

  #remove(index: number): void {
    const [gone] = this.#records.splice(index, 1);
    if (gone) this.unreadable.delete(recordId(gone));
    if (this.options.ids === 'position')
      this.#records = this.#records.map((record, position) => withId(record, this.#idAt(position)));
  }

  #idAt(position: number): number {
    return (this.options.firstId ?? 1) + position * (this.options.idStep ?? 1);
  }

  #nextId(): number {
    const { ids = 'counter', firstId = 1, idStep = 1, lastId = 0xfffe } = this.options;
    if (typeof ids === 'function') return ids(this.#previousId);
    if (ids === 'position') return this.#idAt(this.#records.length);
    const newest = this.#records.at(-1);
    const previous = ids === 'reuse' ? newest && recordId(newest) : this.#previousId;
    return previous === undefined || previous + idStep > lastId ? firstId : previous + idStep;
  }

  #readClock(clock: Exclude<SelOptions['clock'], 'none' | undefined>): number {
    if (typeof clock === 'function') return clock();
    if (clock === 'uptime') return nowSeconds() - this.#bootedAt;
    if (clock === 'frozen') return this.#bootedAt;
    if (clock === 'erratic') return nowSeconds() + ((this.#ticks++ * 7919) % 7200) - 3600;
    return nowSeconds();
  }
}
