import { IpmiError } from '../../ipmi/errors.js';
import { FIRST_RECORD, type SelInfo } from '../../ipmi/sel-commands.js';
import { Chain } from './chain.js';
import { addTimeFollows, erasedSince, isFull, mayOverwrite, sameInfo } from './hints.js';
import { Matcher } from './matcher.js';
import { shows, type Found, type SelPort } from './port.js';
import { isRead, UNREAD, type Bookmark, type Entry, type Position } from './position.js';
import { Tally, without } from './tally.js';

/** The most records that a SEL can hold. It ends the walk of one that grows as fast as it is read. */
const MAX_RECORDS = 0xffff;
const FIRST_STRETCH = 4;
const LONGEST_STRETCH = 64;
const MIN_DEPARTED_KEPT = 1024;
const MAX_PROBES = 16;

export interface Start {
  readonly position: Position;
  readonly info: SelInfo;
  /** To go on from the tail: the known records up to it, the tail as just read, and the entries after it. */
  readonly resume?: {
    readonly passed: readonly Entry[];
    readonly tail: Found;
    readonly rest: readonly Entry[];
  };
  /** The hints say that a record was added. If none follows the tail, it is somewhere else. */
  readonly expectsNew?: boolean;
  readonly suspectGap: boolean;
  /** New records that were read while the SEL was changing, and may be gone from it. */
  readonly strays: readonly Entry[];
  /** Whether to accept what is read even if the SEL changes meanwhile. */
  readonly lastChance: boolean;
}

export interface Outcome {
  readonly position: Position;
  /** Get SEL Info after the walk. */
  readonly info: SelInfo;
  readonly strays: readonly Entry[];
}

/**
 * One pass along the SEL, from the known tail or from the first record.
 *
 * It reads a stretch, checks that the record before the stretch is still the same, and only then commits.
 * So a clear in mid-walk can neither splice two SELs together nor upset the order.
 */
export class Walk {
  readonly #port: SelPort;
  readonly #start: Start;
  readonly #chain: Chain;
  readonly #matcher: Matcher;
  readonly #tally: Tally;
  #position: Position;
  #stretch: Entry[] = [];
  #strays: Entry[];
  /** The record whose presence vouches for the stretch after it. */
  #witness: Entry | undefined;
  #latestInfo: SelInfo;
  /** Whether a record has been read twice. Until then, a look at the tail could destroy a new one. */
  #steady = false;

  constructor(port: SelPort, start: Start) {
    const { position, info, resume } = start;
    const passed = resume?.passed ?? [];
    const { known, departed } = position.ledger;
    this.#port = port;
    this.#start = start;
    this.#position = position;
    this.#latestInfo = info;
    this.#strays = [...start.strays];
    this.#chain = new Chain(port, passed);
    this.#matcher = new Matcher(resume?.rest ?? known, departed, passed.length, position.bookmark, info);
    this.#tally = new Tally(passed, this.#matcher, position.bookmark, info, start.suspectGap);
  }

  async run(): Promise<Outcome> {
    let intact: boolean;
    try {
      await this.#begin();
      intact = await this.#readToEnd();
    } catch (error) {
      await this.#salvage();
      throw error;
    }
    if (intact) await this.#finish();
    else this.#abandon();
    return {
      position: this.#position,
      info: this.#latestInfo,
      strays: this.#strays,
    };
  }

  async #begin(): Promise<void> {
    const { resume } = this.#start;
    const tail = resume?.passed.at(-1);
    if (resume && tail) this.#witness = this.#chain.arrive(tail.address, resume.tail);
    else await this.#findSteadyHead();
    this.#steady = true;
  }

  /** Reading may delete. So until a first record has been read twice, each is stored before the next read. */
  async #findSteadyHead(): Promise<void> {
    let head = await this.#port.entry(FIRST_RECORD, this.#start.info.entries > 0 ? 'promised' : 'guess');
    for (let count = 0; typeof head !== 'string'; count++) {
      const entry = (this.#witness = this.#chain.arrive(FIRST_RECORD, head));
      const storeNow = !this.#isHolding && !this.#matcher.resembles(entry.record);
      this.#stretch = [entry];
      if (storeNow) await this.#checkBaseline().then(() => this.#settle());

      let again = await this.#port.entry(FIRST_RECORD, 'guess');
      if (typeof again === 'string') {
        this.#latestInfo = await this.#port.info();
        if (this.#latestInfo.entries > 0) again = await this.#port.entry(FIRST_RECORD, 'promised');
      }
      if (shows(again, entry.record) || count === MAX_RECORDS) return;
      if (storeNow) this.#tally.vanished.splice(0, Infinity, ...this.#tally.seen.splice(0));
      else if (!this.#matcher.resembles(entry.record)) this.#strays.push(entry);
      this.#chain.restart();
      this.#stretch = [];
      this.#witness = undefined;
      head = again;
    }
    if (head === 'unreadable' && this.#latestInfo.entries > 0)
      this.#stretch = [{ address: FIRST_RECORD, record: UNREAD }];
  }

  /** False if the SEL changed in a way that voids the current stretch. */
  async #readToEnd(): Promise<boolean> {
    let length = FIRST_STRETCH;
    for (let count = 0; count < MAX_RECORDS; count++) {
      const entry =
        (await this.#chain.follow(this.#isShortOf(this.#start.info))) ?? (await this.#crossBreak());
      if (!entry) break;
      // A record that has become readable takes the place of its stand-in.
      const last = this.#stretch.at(-1);
      if (last && !isRead(last) && (last.address === entry.address || this.#isHead(last, entry)))
        this.#stretch.pop();
      this.#stretch.push(entry);
      if (!this.#isRipe(length)) continue;
      if (!(await this.#vouch())) return false;
      await this.#settle();
      length = Math.min(length * 2, LONGEST_STRETCH);
    }
    if (!this.#chain.tail && this.#stretch.length > 0) {
      throw new IpmiError('COMPLETION', 'the BMC counts records in its SEL, but refuses to give any of them');
    }
    return this.#vouch();
  }

  /** With strays in hand, only the end of the walk shows which of them have left the SEL and so come first. */
  get #isHolding(): boolean {
    return this.#strays.length > 0;
  }

  #isHead(standIn: Entry, entry: Entry): boolean {
    return standIn.address === FIRST_RECORD && this.#chain.head === entry;
  }

  #isShortOf(info: SelInfo): boolean {
    const slack = this.#start.resume ? this.#position.bookmark.slack : 0;
    return this.#tally.seen.length + this.#stretch.length + slack < info.entries;
  }

  async #crossBreak(): Promise<Entry | undefined> {
    this.#latestInfo = await this.#port.info();
    if (!this.#isShortOf(this.#start.info) || !this.#isShortOf(this.#latestInfo)) return undefined;
    if (this.#witness && !(await this.#isThere(this.#witness))) return undefined;
    const inStretch = new Set(this.#stretch.map((entry) => entry.record));
    const expected = this.#matcher.missing.filter((entry) => !inStretch.has(entry.record));
    const found = await this.#chain.search(expected, this.#tally.newest?.address);
    // The record that was sought may have been deleted meanwhile.
    if (!found) this.#latestInfo = await this.#port.info();
    return found;
  }

  /** A stretch ends on a record that is certainly new, so that no run of known ones is judged in halves. */
  #isRipe(length: number): boolean {
    const last = this.#stretch.at(-1);
    if (!last || !isRead(last) || this.#isHolding || this.#stretch.length < length) return false;
    return this.#stretch.length >= LONGEST_STRETCH || !this.#matcher.resembles(last.record);
  }

  async #isThere({ address, record }: Entry): Promise<boolean> {
    return shows(await this.#port.entry(address, 'likely'), record);
  }

  async #vouch(): Promise<boolean> {
    await this.#checkBaseline();
    const witness = this.#witness ?? this.#stretch.find(isRead);
    const { resume, lastChance } = this.#start;
    if (!witness || lastChance || (resume && this.#stretch.length === 0)) return true;
    return this.#isThere(witness);
  }

  /** If the count was too low and nothing has been added, the surplus is from before the first start too. */
  async #checkBaseline(): Promise<void> {
    const { baseline, info } = this.#position.bookmark;
    if (!baseline || this.#stretch.length <= this.#tally.skip || isFull(info)) return;
    if (sameInfo(await this.#port.info(), info)) this.#tally.skip = this.#stretch.length;
  }

  #account(): void {
    this.#tally.add(this.#stretch, this.#strays);
    this.#witness = this.#stretch.findLast(isRead) ?? this.#witness;
    this.#stretch = [];
    this.#strays = [];
  }

  /** Commits the stretch. Until the walk ends, the ledger also keeps what has not been met yet. */
  async #settle(): Promise<void> {
    this.#account();
    if (!this.#tally.hasNews) return;
    const unmet = [...this.#matcher.missing, ...this.#tally.vanished];
    const resumable = this.#start.resume !== undefined || unmet.length === 0;
    await this.#commit(
      { state: resumable ? 'partial' : 'lost', mixed: true, tail: this.#steady ? this.#witness : undefined },
      [...this.#tally.seen.slice(-MAX_RECORDS), ...unmet],
      this.#matcher.departed,
    );
  }

  /** The BMC has stopped answering. What it gave may never be readable again, so that is stored. */
  async #salvage(): Promise<void> {
    const lastNew = this.#stretch.findLastIndex(
      (entry) => isRead(entry) && !this.#matcher.resembles(entry.record),
    );
    this.#stretch.length = lastNew + 1;
    if (this.#stretch.length + this.#strays.length > 0) await this.#settle();
  }

  #abandon(): void {
    const fresh = this.#matcher.judge(this.#stretch).filter(({ known, entry }) => !known && isRead(entry));
    const held = new Set(this.#strays.map((entry) => entry.record));
    this.#strays.push(...fresh.map(({ entry }) => entry).filter((entry) => !held.has(entry.record)));
    this.#position = { ...this.#position, bookmark: { ...this.#position.bookmark, state: 'lost' } };
  }

  async #finish(): Promise<void> {
    const { info, resume } = this.#start;
    const before = this.#start.position.bookmark;
    // A circular SEL can roll on within one second, which leaves its count and times as they were.
    const surplus = this.#tally.seen.length + this.#stretch.length + before.slack - info.entries;
    const rolled =
      surplus > 0 && mayOverwrite(info) && (this.#tally.found > 0 || (resume && this.#stretch.length > 0));
    const steady = sameInfo(this.#latestInfo, info) && !rolled;
    if (steady) this.#strays.push(...without(this.#tally.glimpsed, this.#strays));
    const hadStrays = this.#strays.length > 0;
    this.#account();
    this.#tally.concludeGap();

    const { seen, vanished } = this.#tally;
    const slack = steady ? info.entries - seen.length : before.slack;
    // Only the count tells where a broken chain ends, and a deletion among the known records would falsify that.
    const unsure = this.#chain.isBroken && erasedSince(before.info.eraseTime, info);
    const disagrees =
      resume !== undefined &&
      (slack !== before.slack || unsure || (this.#start.expectsNew === true && this.#tally.found === 0));
    if (!resume && slack > Math.max(before.slack, 0)) {
      this.#tally.note({ kind: 'unreadable', count: slack - Math.max(before.slack, 0) });
    }
    const left = [...this.#matcher.missing, ...(hadStrays ? vanished : [])].filter(isRead);
    // What was not met may lie further on, if the SEL has changed under a walk that it broke off.
    const cutShort =
      !steady &&
      (hadStrays || this.#tally.glimpsed.length > 0 || (left.length > 0 && this.#tally.found === 0));
    if (cutShort)
      return this.#commit(
        { state: 'lost', mixed: true, baseline: false },
        [...seen, ...left],
        this.#matcher.departed,
      );
    const departed = [...this.#matcher.departed, ...left].slice(-Math.max(MIN_DEPARTED_KEPT, left.length));
    this.#tally.skip = 0;
    await this.#commit(
      {
        state: disagrees ? 'lost' : steady ? 'settled' : 'partial',
        // Our own reading erases on a BMC that deletes what is read; that must not look like a clear.
        info: vanished.length > 0 && seen.length === 0 ? this.#latestInfo : info,
        mixed: !steady,
        baseline: false,
        tail: this.#chain.tail,
        tailNext: this.#chain.tailNext,
        probes: this.#probes(slack),
        slack: disagrees ? before.slack : slack,
        departedAt: left.length > 0 ? before.info.eraseTime : before.departedAt,
      },
      seen.slice(-MAX_RECORDS),
      departed,
    );
  }

  #probes(slack: number): Entry[] {
    const { seen, newest } = this.#tally;
    // The next record to be overwritten: the first, unless the BMC writes round a ring of fixed slots.
    // It needs no watching while there is room and the add time works.
    const afterNewest = seen[seen.findLastIndex((entry) => entry.record === newest?.record) + 1] ?? seen[0];
    const { info } = this.#start;
    const telling = !mayOverwrite(info) && addTimeFollows(info, newest?.record);
    const ring = afterNewest && !telling ? [afterNewest] : [];
    const holes = seen.filter((entry) => !isRead(entry));
    return [...ring, ...(slack > 0 ? this.#chain.doubtful : []), ...holes].slice(0, MAX_PROBES);
  }

  async #commit(changes: Partial<Bookmark>, known: Entry[], departed: Entry[]): Promise<void> {
    const { newest, glimpsed, skip } = this.#tally;
    const bookmark = {
      ...this.#position.bookmark,
      newest,
      glimpsed,
      skip,
      renumbers: this.#matcher.renumbers,
      ...changes,
    };
    this.#position = { bookmark, ledger: { known, departed } };
    await this.#port.commit(this.#position, this.#tally.takeNews());
  }
}
