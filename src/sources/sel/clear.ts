import { setTimeout as sleep } from 'node:timers/promises';
import type { HostSettings } from '../../config/settings.js';
import { RESERVATION_CANCELLED } from '../../ipmi/completion.js';
import { IpmiError, isRefusal } from '../../ipmi/errors.js';
import {
  clearSel,
  FIRST_RECORD,
  percentFull,
  reserveSel,
  SEL_RECORD_BYTES,
  type SelInfo,
} from '../../ipmi/sel-commands.js';
import type { Client } from '../../transport/types.js';
import { askOptional } from '../../transport/ask.js';
import { shows, type SelPort } from './port.js';
import { afterLoss, type Position, type Summary } from './position/position.js';
import { isRead } from './position/record.js';

const ATTEMPTS = 3;
const ERASE_CHECKS = 100;
const ERASE_CHECK_MS = 100;

export interface Clearing {
  readonly client: Client;
  readonly port: SelPort;
  summary(): Summary;
  /** Reads the SEL to its end and commits. */
  catchUp(): Promise<unknown>;
  durable(): Promise<void>;
}

type Limit = Pick<HostSettings, 'clear' | 'clearRecords'>;

/** The limit as the user wrote it. */
export function limitText({ clear, clearRecords }: Limit): string {
  return `clear=${clear ?? `${clearRecords}r`}`;
}

export function isDue(info: SelInfo, { clear, clearRecords = Infinity }: Limit): boolean {
  const full = percentFull(info);
  if (info.entries === 0) return false;
  if (clear === undefined) return info.entries >= clearRecords;
  return full === undefined ? info.overflow : full >= clear;
}

/** Why this SEL may never reach the limit. */
export function limitWarning(info: SelInfo, limit: Limit): string | undefined {
  const capacity = info.entries + Math.floor(info.freeBytes / SEL_RECORD_BYTES);
  if (percentFull(info) === undefined && limit.clear !== undefined)
    return `${limitText(limit)} cannot work while the BMC does not tell its free space, as OpenBMC never does: give a number of records, such as clear=2000r`;
  if (percentFull(info) !== undefined && (limit.clearRecords ?? 0) > capacity)
    return `${limitText(limit)} cannot work, since the SEL holds only ${capacity} records: give a lower number`;
  return undefined;
}

/**
 * Clears the SEL once all of it is stored. A record that arrives after the reservation cancels it
 * (IPMI 2.0, 31.4.1), and the BMC then refuses the clear. Returns the position after the clear, which the
 * caller commits, and how many records went, or undefined if the SEL never held still.
 */
export async function clearWhenStored(
  clearing: Clearing,
): Promise<{ position: Position; count: number } | undefined> {
  const { client, port } = clearing;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const reservation = await client.request(reserveSel);
    await clearing.catchUp();
    const summary = clearing.summary();
    await clearing.durable();
    // Some BMCs keep the reservation when a record arrives, so look again after waiting for the disk.
    await clearing.catchUp();
    if (clearing.summary() !== summary || summary.state !== 'settled') continue;

    const records = port.records();
    const { listing } = records;
    if (summary.unlisted > 0 || !listing.every(isRead)) {
      throw new IpmiError('COMPLETION', 'it holds records that cannot be read');
    }
    if (!(await erase(client, reservation))) continue;
    const info = await infoAfterErasure(port);
    const first = listing[0];
    const untouched =
      info.entries >= listing.length && first && shows(await port.entry(FIRST_RECORD, 'guess'), first.record);
    if (!untouched)
      return { position: afterLoss({ ...summary, ...records }, info, port.now()), count: listing.length };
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
