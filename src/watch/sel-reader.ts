import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from '../ipmi/command.js';
import { IpmiError, isRefusal } from '../ipmi/errors.js';
import { getSelEntry, getSelInfo, type SelInfo } from '../ipmi/sel-commands.js';
import type { Client } from '../transport/types.js';
import type { Expectation, Reading } from './sel/port.js';

const TRIES = 3;
const PAUSE_MS = 20;
/** Out of range, not present, invalid field: the ways in which BMCs say "no such record". */
const ABSENT: readonly unknown[] = [0xc9, 0xcb, 0xcc];
/** Erasing, busy, timed out, cannot respond, updating, initialising, not in this state. */
const PASSING: readonly unknown[] = [0x81, 0xc0, 0xc3, 0xce, 0xd0, 0xd1, 0xd2, 0xd5];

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

function isSilence(error: unknown): boolean {
  return error instanceof IpmiError && (error.code === 'NO_ANSWER' || error.code === 'BRIDGE');
}

/** Reads a SEL through a client, and decides when a failure has lasted long enough to be believed. */
export class SelReader {
  readonly #client: Client;
  /** By record ID. Most BMCs never need it. */
  #troubles: Map<number, Trouble> | undefined;

  constructor(client: Client) {
    this.#client = client;
  }

  info(): Promise<SelInfo> {
    return this.#client.request(getSelInfo).catch((error: unknown) => this.#retry(getSelInfo, error));
  }

  async entry(id: number, expectation: Expectation): Promise<Reading> {
    const command = getSelEntry(id);
    try {
      const { record, next } = await this.#client.request(command).catch((error: unknown) => {
        const final = isRefusal(error) && !PASSING.includes(error.completionCode) && expectation === 'guess';
        if (final || this.#troubles?.get(id)?.givenUp) throw error;
        return this.#retry(command, error);
      });
      this.#troubles?.delete(id);
      return { record: record.toString('hex'), next };
    } catch (error) {
      return this.#judge(id, expectation, error);
    }
  }

  async #retry<T>(command: Command<T>, error: unknown): Promise<T> {
    for (let tries = 1; tries < TRIES && isRefusal(error); tries++) {
      if (!ABSENT.includes(error.completionCode)) await sleep(PAUSE_MS * tries);
      try {
        return await this.#client.request(command);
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
    const passing = isSilence(error) || PASSING.includes(code);
    const verdict = ABSENT.includes(code) ? 'absent' : 'unreadable';
    if (verdict === 'absent' ? expectation !== 'promised' : expectation === 'guess' && !passing)
      return verdict;

    const troubles = (this.#troubles ??= new Map<number, Trouble>());
    const trouble = troubles.get(id) ?? { polls: 0, since: performance.now(), givenUp: false };
    troubles.set(id, trouble);
    const experienced = [...troubles.values()].some(({ givenUp }) => givenUp);
    const { polls, seconds } = PATIENCE[passing ? 'passing' : experienced ? 'again' : 'other'];
    trouble.givenUp ||= ++trouble.polls >= polls && performance.now() - trouble.since >= seconds * 1000;
    if (trouble.givenUp) return verdict;
    throw error;
  }
}
