import { setTimeout as sleep } from 'node:timers/promises';
import { isAbsent, isBusy } from '../../ipmi/completion.js';
import { IpmiError, isRefusal, isSilence } from '../../ipmi/errors.js';
import {
  FIRST_RECORD,
  getSelEntry,
  getSelInfo,
  NO_MORE_RECORDS,
  type SelEntry,
  type SelInfo,
} from '../../ipmi/sel-commands.js';
import type { Client } from '../../transport/types.js';
import { askOptional } from '../../transport/ask.js';
import type { Expectation, Reading } from './port.js';

const TRIES = 3;
const PAUSE_MS = 20;
/** 51h is the specification's (IPMI 2.0, 31.2); the others are ways of writing 1, 1.5 and 2. */
const USUAL_VERSIONS: readonly number[] = [0x51, 0x01, 0x02, 0x15, 0x20];
/** Stands for Get SEL Info among the record IDs. */
const INFO = -1;

/** How long a record holds back those after it: both the polls and the seconds must have passed. */
const PATIENCE = {
  passing: { polls: 10, seconds: 30 },
  other: { polls: 3, seconds: 4 },
  /** The BMC is known to have bad records. */
  again: { polls: 2, seconds: 0 },
} as const;

interface Trouble {
  polls: number;
  readonly since: number;
  givenUp: boolean;
}

/** Whether the record has a type that BMCs use, and is not mere filler. */
function looksLikeRecord(record: Buffer): boolean {
  const type = record.readUInt8(2);
  return (type <= 0x04 || type >= 0xc0) && record.some((byte) => byte !== type);
}

/** Reads a SEL through a client, and decides when a failure has lasted long enough to be believed. */
export class SelReader {
  readonly #client: Client;
  /** By record ID. Most BMCs never need it. */
  #troubles: Map<number, Trouble> | undefined;
  #entries = 0;

  constructor(client: Client) {
    this.#client = client;
  }

  info(): Promise<SelInfo> {
    return this.#askInfo().catch((error: unknown) => this.#retry(() => this.#askInfo(), error));
  }

  async entry(id: number, expectation: Expectation): Promise<Reading> {
    try {
      const { record, next } = await this.#askEntry(id).catch((error: unknown) => {
        const final = isRefusal(error) && !isBusy(error.completionCode) && expectation === 'guess';
        if (final || this.#troubles?.get(id)?.givenUp) throw error;
        return this.#retry(() => this.#askEntry(id), error);
      });
      this.#troubles?.delete(id);
      return { record: record.toString('hex'), next };
    } catch (error) {
      return this.#judge(id, expectation, error);
    }
  }

  /** A strange version betrays a garbled reply, unless it lasts. */
  async #askInfo(): Promise<SelInfo> {
    const info = await this.#client.request(getSelInfo);
    if (USUAL_VERSIONS.includes(info.version)) this.#troubles?.delete(INFO);
    else if (!this.#givesUp(INFO, 'other'))
      throw new IpmiError('MALFORMED', 'Get SEL Info: the reply is garbled');
    this.#entries = info.entries;
    return info;
  }

  async #askEntry(id: number): Promise<SelEntry> {
    const entry = await this.#client.request(getSelEntry(id));
    const { record } = entry;
    const ownId = record.readUInt16LE(0);
    if ((id !== FIRST_RECORD && ownId === id) || looksLikeRecord(record)) return entry;
    // A strange record is true if reading has deleted it, or if its own ID gives it too.
    if (id === FIRST_RECORD && this.#entries > 0 && this.#entries - 1 === (await this.#askInfo()).entries)
      return entry;
    // One that has ID 0 is asked for as before.
    const isAddressable = ownId !== NO_MORE_RECORDS && record.some((byte) => byte !== 0);
    const again = isAddressable ? await askOptional(this.#client, getSelEntry(ownId || id)) : undefined;
    if (again?.record.equals(record)) return entry;
    throw new IpmiError('MALFORMED', 'Get SEL Entry: the reply is garbled');
  }

  async #retry<T>(ask: () => Promise<T>, error: unknown): Promise<T> {
    for (let tries = 1; tries < TRIES && isRefusal(error); tries++) {
      if (!isAbsent(error.completionCode)) await sleep(PAUSE_MS * tries);
      try {
        return await ask();
      } catch (again) {
        error = again;
      }
    }
    throw error;
  }

  /** Throwing ends the poll, so the next one asks for the same record and the order is kept. */
  #judge(id: number, expectation: Expectation, error: unknown): Reading {
    if (!isRefusal(error) && !isSilence(error)) throw error;
    const code = (error as IpmiError).completionCode;
    const passing = isSilence(error) || isBusy(code);
    const verdict = isAbsent(code) ? 'absent' : 'unreadable';
    // Some BMCs say FFh for a record that is gone, and nothing is lost by passing one that has been read.
    const isDue = passing || expectation === 'promised' || (expectation === 'likely' && verdict !== 'absent');
    if (!isDue || this.#givesUp(id, passing ? 'passing' : 'other')) return verdict;
    throw error;
  }

  #givesUp(id: number, kind: 'passing' | 'other'): boolean {
    const troubles = (this.#troubles ??= new Map<number, Trouble>());
    const trouble = troubles.get(id) ?? { polls: 0, since: performance.now(), givenUp: false };
    troubles.set(id, trouble);
    const experienced =
      kind === 'other' && [...troubles].some(([other, { givenUp }]) => givenUp && other !== INFO);
    const { polls, seconds } = PATIENCE[experienced ? 'again' : kind];
    return (trouble.givenUp ||=
      ++trouble.polls >= polls && performance.now() - trouble.since >= seconds * 1000);
  }
}
