import type { Event, Severity } from '../../decode/event.js';

export type Level = Severity | 'info' | 'debug';

/** Something that the daemon says about itself. */
export interface Remark {
  readonly kind?: undefined;
  readonly severity: Level;
  readonly msg: string;
  readonly received: string;
}

export type Message = Event | Remark;

/** What a link tells its owner. Only `confirm` may be called from within `write`. */
export interface LinkListener {
  /** The destination accepted the connection. */
  connected(): void;
  /** The destination has the oldest `count` of the unconfirmed messages. */
  confirm(count: number): void;
  /** The destination has taken the oldest message, which counts as soon as the link has lasted. */
  proving(): void;
  /** The link is finished. `refused` means that a working server turned down what it was sent. */
  fail(error: unknown, refused?: boolean): void;
}

/** One connection to a destination. It keeps what it cannot send yet. */
export interface Link {
  write(messages: Buffer[]): void;
  /**
   * Says that the owner would close now, but for what is unconfirmed. A link that can get that confirmed by
   * ending the connection does so, and calls `ended` if it has tried.
   */
  leave?(ended: () => void): void;
  /** After this, the listener hears nothing. */
  close(): void;
}

export interface Transport {
  /** The most messages that may be unconfirmed, and so the most events that a crash can repeat. */
  readonly window: number;
  /** The least time between a failure and the next attempt. */
  readonly restMs?: number;
  /** May throw. */
  open(listener: LinkListener): Link;
}

/** Turns a message into at most `maxBytes`, without the transport's framing. */
export type Encoder = (message: Message, maxBytes: number) => Buffer;
