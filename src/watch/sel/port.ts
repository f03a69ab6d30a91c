import type { SelInfo } from '../../ipmi/sel-commands.js';
import type { Ledger, Position } from './position.js';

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

export type News =
  | { readonly kind: 'record'; readonly record: string }
  /** A record from before the first start. */
  | { readonly kind: 'old'; readonly record: string }
  | { readonly kind: 'gap'; readonly cause: 'cleared' | 'overwritten' }
  | { readonly kind: 'unreadable'; readonly count: number; readonly address?: number };

/** All that reconciliation does to the world. Any method may throw, which ends the poll. */
export interface SelPort {
  info(): Promise<SelInfo>;
  /** Throws while a failure may still be a passing one. */
  entry(id: number, expectation: Expectation): Promise<Reading>;
  ledger(): Ledger;
  /** Stores the news and the position after it, both or neither. */
  commit(position: Position, news: readonly News[]): Promise<void>;
}

export function shows(reading: Reading, record: string): reading is Found {
  return typeof reading !== 'string' && reading.record === record;
}
