import type { SelInfo } from '../../ipmi/sel-commands.js';
import type { Position, Records, Summary } from './position/position.js';

export interface Found {
  /** 16 bytes in hex. */
  readonly record: string;
  readonly next: number;
}

export type Reading = Found | 'absent' | 'unreadable';

/**
 * What the reader knows about the record that it asks for. `promised`: the count says it is there.
 * `likely`: a link leads to it. `known`: it has been read, and may be gone. `guess`: any refusal is an answer.
 */
export type Expectation = 'promised' | 'likely' | 'known' | 'guess';

/** Get SEL Entry. It throws while a failure may still be a passing one. */
export type ReadEntry = (id: number, expectation: Expectation) => Promise<Reading>;

export type News =
  | { readonly kind: 'record'; readonly record: string }
  /** A record from before the first start. */
  | { readonly kind: 'old'; readonly record: string }
  | { readonly kind: 'gap'; readonly cause: 'cleared' | 'overwritten' }
  | { readonly kind: 'unreadable'; readonly count: number; readonly address?: number }
  /** Known records name other sensors than they did, so the SDR has changed. */
  | { readonly kind: 'sensors-renumbered' };

/** All that reconciliation does to the world. Any method may throw, which ends the poll. */
export interface SelPort {
  info(): Promise<SelInfo>;
  entry: ReadEntry;
  /** Get SEL Time, if the BMC tells it. */
  time(): Promise<number | undefined>;
  /** Our own time, in milliseconds since 1970. */
  now(): number;
  records(): Promise<Records>;
  /** Stores the news and the position after it, both or neither. With a summary alone, the records stay. */
  commit(position: Position | Summary, news: readonly News[]): Promise<void>;
}

export function shows(reading: Reading, record: string): reading is Found {
  return typeof reading !== 'string' && reading.record === record;
}

/** Get SEL Info. One garbled answer must not pass for an erasure, so a new erase time has to be heard twice. */
export async function confirmedInfo(port: SelPort, first: SelInfo, before?: SelInfo): Promise<SelInfo> {
  if (first.eraseTime === before?.eraseTime) return first;
  const second = await port.info();
  return second.eraseTime === first.eraseTime && (before || second.entries === first.entries)
    ? second
    : port.info();
}
