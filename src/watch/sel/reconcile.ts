// Finds what is new in a SEL. It has no socket, clock or database of its own: see SelPort.
import { FIRST_RECORD, type SelInfo } from '../../ipmi/sel-commands.js';
import { contentOf, erasedSince, isDate, mayOverwrite, sameInfo } from './hints.js';
import { noteGlimpse, plan } from './plan.js';
import { shows, type Expectation, type Reading, type SelPort } from './port.js';
import { beginning, EMPTY_LEDGER, isRead, type Bookmark, type Entry, type Position } from './position.js';
import { stillPort, takeStill } from './still.js';
import { Walk } from './walk.js';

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
 * One poll: commits every record that is not in the ledger. Costs two requests at most when nothing has changed.
 * `turn` counts the polls, since idle ones look at the tail and at the bookmark's probes by turns.
 */
export async function reconcile(port: SelPort, bookmark: Bookmark, turn: number): Promise<SelInfo> {
  const info = await port.info();
  if (bookmark.state !== 'settled' || !sameInfo(info, bookmark.info)) return catchUp(port, bookmark, info);

  const { tail, probes } = bookmark;
  const probe = turn % 2 === 1 ? probes[(turn >> 1) % probes.length] : undefined;
  if (turn % 2 === 1 && !probe && (tail || isDate(info.addTime) || isDate(info.eraseTime))) return info;
  if (probe) {
    const reading = await port.entry(probe.address, 'guess');
    if (reading === 'unreadable' || (isRead(probe) ? shows(reading, probe.record) : reading === 'absent'))
      return info;
    // An overwritten first record is the ordinary sign of a circular SEL; anything else needs a walk.
    const ledger = port.ledger();
    if (
      reading === 'absent' ||
      (isRead(probe) && ledger.known.some(({ record }) => record === reading.record))
    )
      return catchUp(port, bookmark, info);
    const noted = await noteGlimpse(port, { bookmark, ledger }, probe.address, reading);
    return catchUp(port, { ...noted.bookmark, state: 'lost' }, info);
  }
  const id = tail?.address ?? FIRST_RECORD;
  const reading = await port.entry(id, tail ? 'known' : 'guess');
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
    const { renumbers, consumes } = position.bookmark;
    const moving = walks > 1 && renumbers && !consumes && mayOverwrite(info);
    if (moving) info = await confirmed(port, info);
    const still = moving ? await takeStill(port, info) : undefined;
    const source = still ? stillPort(port, info, still) : port;
    if (still) strays = unaccounted(strays, [...still, ...position.ledger.known.map(({ record }) => record)]);
    const start = await plan(source, {
      position,
      info,
      strays,
      suspectGap: false,
      lastChance: walks === MAX_WALKS,
    });
    ({ position, info, strays } = await new Walk(source, start).run());
    if (position.bookmark.state === 'settled') break;
  }
  return info;
}

/** A walk that skipped records may have taken known ones for new. */
function unaccounted(strays: readonly Entry[], records: readonly string[]): Entry[] {
  const contents = new Set(records.map(contentOf));
  return strays.filter(({ record }) => !contents.has(contentOf(record)));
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
