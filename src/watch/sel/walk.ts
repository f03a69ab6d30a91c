import { IpmiError } from '../../ipmi/errors.js';
import { FIRST_RECORD, type SelInfo } from '../../ipmi/sel-commands.js';
import { Chain } from './chain.js';
import { conclude, type Update } from './conclusion.js';
import { erasedSince, isFull, mayOverwrite, sameInfo } from './hints.js';
import { Matcher } from './matcher.js';
import type { Start } from './plan.js';
import { shows, type SelPort } from './port.js';
import { isRead, MAX_RECORDS, UNREAD, type Entry, type Position } from './position.js';
import { Tally } from './tally.js';

const FIRST_STRETCH = 4;
const LONGEST_STRETCH = 64;

export interface Outcome {
  readonly position: Position;
  /** Get SEL Info after the walk. */
  readonly info: SelInfo;
  readonly strays: readonly Entry[];
}

function withheld(): IpmiError {
  return new IpmiError('COMPLETION', 'the BMC counts records in its SEL, but refuses to give any of them');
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
  #consumes: boolean;

  constructor(port: SelPort, start: Start) {
    const { position, info, resume } = start;
    const passed = resume?.passed ?? [];
    const { known, departed } = position.ledger;
    this.#port = port;
    this.#start = start;
    this.#position = position;
    this.#latestInfo = info;
    this.#strays = [...start.strays];
    this.#consumes = position.bookmark.consumes;
    this.#chain = new Chain(port, passed);
    this.#matcher = new Matcher(resume?.rest ?? known, departed, passed.length, position.bookmark, info);
    this.#tally = new Tally(passed, this.#matcher, position.bookmark, info, start.suspectGap);
  }

  async run(): Promise<Outcome> {
    let intact: boolean;
    try {
      await this.#begin();
      intact = this.#isDrained || (await this.#readToEnd());
    } catch (error) {
      await this.#salvage();
      throw error;
    }
    if (intact) await this.#finish();
    else this.#abandon();
    return { position: this.#position, info: this.#latestInfo, strays: this.#strays };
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
    let entries = this.#start.info.entries;
    for (let count = 0; typeof head !== 'string'; count++) {
      const entry = (this.#witness = this.#chain.arrive(FIRST_RECORD, head));
      // If the first record keeps changing and is none of the strays, they have all left.
      const isPastStrays = count > 0 && this.#tally.without([entry], this.#strays).length > 0;
      const storeNow = (!this.#isHolding || isPastStrays) && !this.#matcher.resembles(entry.record);
      this.#stretch = [entry];
      let shrank = false;
      if (storeNow) {
        await this.#checkForEarlyClear(entry, count + 1);
        await this.#checkBaseline();
        await this.#settle();
        shrank = entries - 1 === (entries = await this.#count());
      }

      let again = await this.#port.entry(FIRST_RECORD, 'guess');
      if (typeof again === 'string' && (await this.#count()) > 0)
        again = await this.#port.entry(FIRST_RECORD, 'promised');
      // The same bytes are another record if each reading takes one off the count.
      const stays =
        shows(again, entry.record) && !(shrank && (this.#consumes || (await this.#count()) === entries - 1));
      this.#consumes = !stays && (this.#consumes || (shrank && this.#matcher.missing.length === 0));
      if (stays || count === MAX_RECORDS) return;
      if (storeNow) this.#tally.vanished.splice(0, Infinity, ...this.#tally.seen.splice(0));
      else if (!this.#matcher.resembles(entry.record)) this.#hold([entry]);
      this.#chain.restart();
      this.#stretch = [];
      this.#witness = undefined;
      head = again;
    }
    if (head === 'absent' && (await this.#isWithheld())) throw withheld();
    if (head === 'unreadable' && this.#latestInfo.entries > 0)
      this.#stretch = [{ address: FIRST_RECORD, record: UNREAD }];
  }

  /** A BMC that is starting may count its records long before it finds them. */
  async #isWithheld(): Promise<boolean> {
    const { bookmark, ledger } = this.#start.position;
    const countsThem = (now: SelInfo): boolean =>
      now.entries >= Math.max(1, bookmark.info.entries) && !erasedSince(bookmark.info.eraseTime, now);
    return ledger.known.some(isRead) && countsThem(this.#latestInfo) && countsThem(await this.#port.info());
  }

  async #count(): Promise<number> {
    this.#latestInfo = await this.#port.info();
    return this.#latestInfo.entries;
  }

  /** No record vouches for a first one that is passed over, so Get SEL Info must, and twice if it speaks against. */
  async #checkForEarlyClear(head: Entry, reads: number): Promise<void> {
    const { entries, eraseTime } = this.#start.info;
    const ifConsumed = entries - reads;
    const isCleared = (now: SelInfo): boolean =>
      now.entries < ifConsumed || (now.entries > ifConsumed && erasedSince(eraseTime, now) && !isFull(now));
    if (this.#tally.skip === 0 || this.#consumes) return;
    if (isCleared(await this.#port.info()) && isCleared(await this.#port.info()))
      this.#tally.skip = (await this.#isThere(head)) ? 0 : 1;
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
    if (!this.#chain.tail && this.#stretch.length > 0) throw withheld();
    return this.#vouch();
  }

  /** Whether reading has emptied the SEL. Whatever it counts now has come since, even if the count is the same. */
  get #isDrained(): boolean {
    return this.#tally.vanished.length > 0 && !this.#chain.tail && this.#stretch.length === 0;
  }

  /** With strays in hand, only the end of the walk shows which of them have left the SEL and so come first. */
  get #isHolding(): boolean {
    return this.#strays.length > 0;
  }

  #hold(entries: readonly Entry[]): void {
    this.#strays.push(...this.#tally.without(entries, this.#strays));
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
    return shows(await this.#port.entry(address, 'known'), record);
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
    const tail = this.#steady ? this.#witness : undefined;
    await this.#commit({
      changes: { state: resumable ? 'partial' : 'lost', mixed: true, tail },
      known: [...this.#tally.seen.slice(-MAX_RECORDS), ...unmet],
      departed: this.#matcher.departed,
    });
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
    this.#hold(fresh.map(({ entry }) => entry));
    const { bookmark, ledger } = this.#position;
    this.#position = {
      bookmark: { ...bookmark, state: 'lost', consumes: this.#consumes, renumbers: this.#matcher.renumbers },
      ledger,
    };
  }

  async #finish(): Promise<void> {
    const { info, resume } = this.#start;
    const before = this.#start.position.bookmark;
    // A circular SEL can roll on within one second, which leaves its count and times as they were.
    const surplus = this.#tally.seen.length + this.#stretch.length + before.slack - info.entries;
    const rolled =
      surplus > 0 && mayOverwrite(info) && (this.#tally.found > 0 || (resume && this.#stretch.length > 0));
    const steady = sameInfo(this.#latestInfo, info) && !rolled && !this.#isDrained;
    if (steady) this.#hold(this.#tally.glimpsed);
    const hadStrays = this.#strays.length > 0;
    this.#account();
    this.#tally.concludeGap();
    const ending = { steady, hadStrays, latestInfo: this.#latestInfo };
    await this.#commit(conclude(this.#start, this.#chain, this.#matcher, this.#tally, ending));
  }

  async #commit({ changes, known, departed }: Update): Promise<void> {
    const { newest, glimpsed, skip } = this.#tally;
    const bookmark = {
      ...this.#position.bookmark,
      newest,
      glimpsed,
      skip,
      renumbers: this.#matcher.renumbers,
      consumes: this.#consumes,
      ...changes,
    };
    this.#position = { bookmark, ledger: { known, departed } };
    await this.#port.commit(this.#position, this.#tally.takeNews());
  }
}
