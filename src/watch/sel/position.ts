import type { SelInfo } from '../../ipmi/sel-commands.js';

/** The most records that a SEL can hold. It ends the walk of one that grows as fast as it is read. */
export const MAX_RECORDS = 0xffff;
/** Stands for a record that could not be read. */
export const UNREAD = '';
/** The same, for a record from before the first start: it is not forwarded when it becomes readable. */
export const UNREAD_OLD = '-';

export interface Entry {
  /** The ID that reads the record. Usually, but not always, the one in its bytes. */
  readonly address: number;
  /** Its 16 bytes in hex, or UNREAD or UNREAD_OLD. */
  readonly record: string;
}

export interface Glimpse extends Entry {
  /** The known record that was expected in its place. */
  readonly displaced?: string | undefined;
}

/** The large half of a position. It is loaded only when the SEL has changed. */
export interface Ledger {
  /** Every record that is accounted for and may still be in the SEL, in the SEL's order. */
  readonly known: readonly Entry[];
  /** Records that left without proof of an erasure. A booting BMC may show them again. */
  readonly departed: readonly Entry[];
}

/** The small half of a position: enough to tell in two requests that nothing has changed. */
export interface Bookmark {
  /**
   * `settled`: the ledger is the SEL as of `info`. `partial`: it is the SEL's beginning, up to `tail`.
   * `lost`: only a walk from the first record can tell.
   */
  readonly state: 'settled' | 'partial' | 'lost';
  readonly info: SelInfo;
  /** The last readable record of the chain. */
  readonly tail?: Entry | undefined;
  readonly tailNext?: number | undefined;
  /** The record found last. It is not the tail when the BMC writes into old slots. */
  readonly newest?: Entry | undefined;
  /** New records met out of turn, where a known one was expected. They are kept until their turn comes. */
  readonly glimpsed: readonly Glimpse[];
  /** Places other than the tail where a change could show first. */
  readonly probes: readonly Entry[];
  /** By how much the BMC's count exceeds the records that can be found. */
  readonly slack: number;
  /** Whether the ledger was written in mid-walk or while the SEL changed, and so may mix records from before and after a clear. */
  readonly mixed: boolean;
  /** Whether the records from before the first start are still being passed over. */
  readonly baseline: boolean;
  /** How many records from before the first start are still to be passed over. */
  readonly skip: number;
  /** Whether this BMC has been seen to give its records new IDs. */
  readonly renumbers: boolean;
  /** Whether this BMC has been seen to delete what is read. */
  readonly consumes: boolean;
  /** The erase time before the ledger's departed records left. */
  readonly departedAt?: number | undefined;
}

export interface Position {
  readonly bookmark: Bookmark;
  readonly ledger: Ledger;
}

export const EMPTY_LEDGER: Ledger = { known: [], departed: [] };

export function isRead(entry: Entry): boolean {
  return entry.record.length > UNREAD_OLD.length;
}

/** The position of one who has read nothing yet. `from` says whether the records now in the SEL are wanted. */
export function beginning(info: SelInfo, from: 'end' | 'start'): Bookmark {
  const baseline = from === 'end';
  const skip = baseline ? info.entries : 0;
  return {
    state: 'partial',
    info,
    glimpsed: [],
    probes: [],
    slack: 0,
    mixed: false,
    baseline,
    skip,
    renumbers: false,
    consumes: false,
  };
}

/** The position after the SEL is known to have been emptied or exchanged. */
export function afterLoss({ bookmark, ledger }: Position, info: SelInfo): Position {
  return {
    bookmark: {
      ...beginning(info, 'start'),
      renumbers: bookmark.renumbers,
      departedAt: bookmark.info.eraseTime,
    },
    ledger: { known: [], departed: ledger.known.filter(isRead) },
  };
}

// The stored form of a ledger, for each entry: one of these tags, the address, the record.
const TAG = { known: 0, departed: 1, unread: 2, unreadOld: 3 } as const;
const STORED_BYTES = 19;

export function encodeLedger({ known, departed }: Ledger): Buffer {
  const bytes = Buffer.alloc((known.length + departed.length) * STORED_BYTES);
  let offset = 0;
  const put = (entry: Entry, tag: number): void => {
    bytes[offset] = isRead(entry) ? tag : entry.record === UNREAD ? TAG.unread : TAG.unreadOld;
    bytes.writeUInt16LE(entry.address, offset + 1);
    bytes.write(entry.record, offset + 3, 'hex');
    offset += STORED_BYTES;
  };
  for (const entry of known) put(entry, TAG.known);
  for (const entry of departed) put(entry, TAG.departed);
  return bytes;
}

export function decodeLedger(bytes: Buffer): Ledger {
  const known: Entry[] = [];
  const departed: Entry[] = [];
  for (let offset = 0; offset + STORED_BYTES <= bytes.length; offset += STORED_BYTES) {
    const tag = bytes[offset];
    let record = bytes.toString('hex', offset + 3, offset + STORED_BYTES);
    if (tag === TAG.unread) record = UNREAD;
    if (tag === TAG.unreadOld) record = UNREAD_OLD;
    (tag === TAG.departed ? departed : known).push({ address: bytes.readUInt16LE(offset + 1), record });
  }
  return { known, departed };
}
