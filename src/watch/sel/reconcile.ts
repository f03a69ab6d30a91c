// Finds what is new in a SEL. It has no socket, clock or database of its own: see SelPort.
import { FIRST_RECORD, percentFull, type SelInfo } from '../../ipmi/sel-commands.js';
import { contentOf, erasedSince, isFull, sameInfo } from './hints.js';
import { shows, type Expectation, type Found, type Reading, type SelPort } from './port.js';
import { beginning, EMPTY_LEDGER, isRead, type Bookmark, type Entry, type Position } from './position.js';
import { Walk, type Start } from './walk.js';

/** How many walks one poll may take while the SEL keeps changing. The next poll goes on from there. */
const MAX_WALKS = 4;

/** Fixes the starting position of a BMC that is seen for the first time. */
export async function begin(port: SelPort, from: 'end' | 'start'): Promise<Bookmark> {
  const info = await confirmed(port, await port.info());
  const bookmark = beginning(info, from);
  await port.commit({ bookmark, ledger: EMPTY_LEDGER }, []);
  return bookmark;
}

/**
 * One poll: commits every record that is not in the ledger. Costs two requests when nothing has changed.
 * `turn` counts the polls, so that idle ones can take turns at the bookmark's probes.
 */
export async function reconcile(port: SelPort, bookmark: Bookmark, turn: number): Promise<SelInfo> {
  const info = await port.info();
  if (bookmark.state !== 'settled' || !sameInfo(info, bookmark.info)) return catchUp(port, bookmark, info);

  const { tail, probes } = bookmark;
  const probe = turn % 2 === 1 ? probes[(turn >> 1) % probes.length] : undefined;
  if (probe) {
    const reading = await port.entry(probe.address, 'guess');
    if (reading === 'unreadable' || (isRead(probe) ? shows(reading, probe.record) : reading === 'absent'))
      return info;
    // An overwritten first record is the ordinary sign of a circular SEL; anything else needs a walk.
    return catchUp(port, reading === 'absent' ? bookmark : { ...bookmark, state: 'lost' }, info);
  }
  const id = tail?.address ?? FIRST_RECORD;
  const reading = await port.entry(id, tail ? 'likely' : 'guess');
  const unchanged = tail
    ? shows(reading, tail.record) && reading.next === bookmark.tailNext
    : typeof reading === 'string';
  return unchanged ? info : catchUp(replaying(port, id, reading), bookmark, info);
}

async function catchUp(port: SelPort, bookmark: Bookmark, first: SelInfo): Promise<SelInfo> {
  let info = erasedSince(bookmark.info.eraseTime, first) ? await confirmed(port, first) : first;
  let position: Position = { bookmark, ledger: port.ledger() };
  let strays: readonly Entry[] = [];

  for (let walks = 1; walks <= MAX_WALKS; walks++) {
    const start = await plan(port, {
      position,
      info,
      strays,
      suspectGap: false,
      lastChance: walks === MAX_WALKS,
    });
    const outcome = await new Walk(port, start).run();
    ({ position, info, strays } = outcome);
    if (walks === 1 && outcome.found === 0 && suggestsAdd(start)) {
      position = { ...position, bookmark: { ...position.bookmark, state: 'lost' } };
    }
    if (position.bookmark.state === 'settled') break;
  }
  return info;
}

/** If then nothing appears after the tail, the new record is somewhere else. */
function suggestsAdd({ position: { bookmark, ledger }, info, resume }: Start): boolean {
  if (!resume || bookmark.state !== 'settled') return false;
  return info.addTime !== bookmark.info.addTime || resume.passed[0] !== ledger.known[0];
}

/** Decides whether a walk can go on from the known tail, or must begin at the first record. */
async function plan(port: SelPort, start: Start): Promise<Start> {
  const { bookmark, ledger } = start.position;
  const { tail, newest } = bookmark;
  const erased = erasedSince(bookmark.info.eraseTime, start.info);
  if (!ledger.known.some(isRead)) {
    const cameAndWent =
      erased && start.info.addTime !== bookmark.info.addTime && bookmark.state === 'settled';
    return { ...start, suspectGap: cameAndWent };
  }
  // With records in hand, nothing is asked outside a walk: only a walk stores them if the BMC falls silent.
  if (start.strays.length > 0 || bookmark.glimpsed) return { ...start, suspectGap: true, inOneStretch: true };

  const atTail = tail ? await port.entry(tail.address, 'likely') : 'absent';
  if (tail && shows(atTail, tail.record) && bookmark.state !== 'lost') {
    const end = ledger.known.findLastIndex((entry) => entry.record === tail.record) + 1;
    const head = await port.entry(FIRST_RECORD, 'likely');
    const dropped = ledger.known.findIndex((entry) =>
      head === 'unreadable' ? !isRead(entry) : shows(head, entry.record),
    );
    const left = ledger.known.length - dropped + bookmark.slack;
    if (dropped >= 0 && dropped < end && (dropped > 0 || !erased) && start.info.entries >= left) {
      const resume = {
        passed: ledger.known.slice(dropped, end),
        tail: atTail,
        rest: ledger.known.slice(end),
      };
      return { ...start, resume };
    }
  }

  if (tail && isStranger(atTail, ledger.known)) {
    const glimpsed = { address: tail.address, record: atTail.record };
    const position: Position = { bookmark: { ...bookmark, state: 'lost', glimpsed }, ledger };
    await port.commit(position, []);
    start = { ...start, position };
  }
  const atNewest =
    newest && tail && newest.record !== tail.record ? await port.entry(newest.address, 'likely') : atTail;
  // The first record can be new while those after it remain: in a ring of fixed slots, or if it was unreadable.
  const mayLead = isFull(start.info) || percentFull(start.info) === undefined || !ledger.known.every(isRead);
  const continuous = mayLead && newest !== undefined && shows(atNewest, newest.record);
  return { ...start, suspectGap: !continuous };
}

function isStranger(reading: Reading, known: readonly Entry[]): reading is Found {
  if (typeof reading === 'string') return false;
  const content = contentOf(reading.record);
  return !known.some((entry) => contentOf(entry.record) === content);
}

/** One garbled answer must not pass for a clear, or for the size of the SEL. */
async function confirmed(port: SelPort, first: SelInfo): Promise<SelInfo> {
  const second = await port.info();
  return sameInfo(first, second) ? second : port.info();
}

/** Answers the next read from `reading` if it is for `id`: asking again could miss a record that reading deleted. */
function replaying(port: SelPort, id: number, reading: Reading): SelPort {
  let fresh = true;
  return {
    info: () => port.info(),
    ledger: () => port.ledger(),
    commit: (position, news) => port.commit(position, news),
    entry(asked: number, expectation: Expectation): Promise<Reading> {
      const replay = fresh && asked === id;
      fresh = false;
      return replay ? Promise.resolve(reading) : port.entry(asked, expectation);
    },
  };
}
