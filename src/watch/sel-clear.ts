import { setTimeout as sleep } from 'node:timers/promises';
import { RESERVATION_CANCELLED } from '../ipmi/completion.js';
import { IpmiError, isRefusal } from '../ipmi/errors.js';
import { clearSel, FIRST_RECORD, percentFull, reserveSel, type SelInfo } from '../ipmi/sel-commands.js';
import type { Client } from '../transport/types.js';
import { askOptional } from './ask.js';
import { shows, type SelPort } from './sel/port.js';
import { afterLoss, isRead, type Bookmark, type Position } from './sel/position.js';

const ATTEMPTS = 3;
const ERASE_CHECKS = 100;
const ERASE_CHECK_MS = 100;

export interface Clearing {
  readonly client: Client;
  readonly port: SelPort;
  bookmark(): Bookmark;
  /** Reads the SEL to its end and commits. */
  catchUp(): Promise<unknown>;
  durable(): Promise<void>;
}

export function isDue(info: SelInfo, percent: number): boolean {
  const full = percentFull(info);
  return info.entries > 0 && (full === undefined ? info.overflow : full >= percent);
}

/**
 * Clears the SEL once all of it is stored. A record that arrives after the reservation cancels it
 * (IPMI 2.0, 31.4.1), and the BMC then refuses the clear. Returns the position after the clear, which the
 * caller commits, or undefined if the SEL never held still.
 */
export async function clearWhenStored(clearing: Clearing): Promise<Position | undefined> {
  const { client, port } = clearing;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const reservation = await client.request(reserveSel);
    await clearing.catchUp();
    const bookmark = clearing.bookmark();
    await clearing.durable();
    // Some BMCs keep the reservation when a record arrives, so look again after waiting for the disk.
    await clearing.catchUp();
    if (clearing.bookmark() !== bookmark || bookmark.state !== 'settled') continue;

    const ledger = port.ledger();
    if (bookmark.slack > 0 || !ledger.known.every(isRead)) {
      throw new IpmiError('COMPLETION', 'it holds records that cannot be read');
    }
    if (!(await erase(client, reservation))) continue;
    const info = await infoAfterErasure(port);
    const first = ledger.known[0];
    const untouched =
      info.entries >= ledger.known.length &&
      first &&
      shows(await port.entry(FIRST_RECORD, 'guess'), first.record);
    if (!untouched) return afterLoss({ bookmark, ledger }, info);
  }
  return undefined;
}

/** False if the reservation was cancelled. True means only that the SEL may have been erased. */
async function erase(client: Client, reservation: number): Promise<boolean> {
  let done: boolean | undefined;
  try {
    done = await client.request(clearSel(reservation, 'erase'));
  } catch (error) {
    if (!(error instanceof IpmiError)) throw error;
    if (error.completionCode === RESERVATION_CANCELLED) return false;
    if (error.code !== 'OUTCOME_UNKNOWN' && error.code !== 'MALFORMED') throw error;
  }
  for (let checks = 0; done === false && checks < ERASE_CHECKS; checks++) {
    await sleep(ERASE_CHECK_MS);
    done = await askOptional(client, clearSel(reservation, 'status'));
  }
  return true;
}

/** The erasure cancels the reservation that asking for its progress needs, and may go on behind a refusal. */
async function infoAfterErasure(port: SelPort): Promise<SelInfo> {
  for (let checks = 1; ; checks++) {
    try {
      return await port.info();
    } catch (error) {
      if (!isRefusal(error) || checks === ERASE_CHECKS) throw error;
      await sleep(ERASE_CHECK_MS);
    }
  }
}
