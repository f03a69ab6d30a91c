// A full SEL whose IDs are places moves every record at each event, and a walk along the links then skips some.
import { FIRST_RECORD, NO_MORE_RECORDS, type SelInfo } from '../../ipmi/sel-commands.js';
import { contentOf, idOf } from './hints.js';
import type { Reading, SelPort } from './port.js';

/** So many steps for each record mean that the SEL moves faster than it can be read. */
const STEPS_PER_RECORD = 4;

function withId(record: string, id: number): string {
  return Buffer.from([id & 0xff, id >> 8]).toString('hex') + contentOf(record);
}

function hasContent(reading: Reading, record: string): boolean {
  return typeof reading !== 'string' && contentOf(reading.record) === contentOf(record);
}

/**
 * Reads the SEL as it was at one moment, each record with the ID that it had then. A record counts only if the one
 * before it is still in its place afterwards. Undefined if the trail is lost.
 */
export async function takeStill(port: SelPort, { entries }: SelInfo): Promise<string[] | undefined> {
  const head = await port.entry(FIRST_RECORD, 'known');
  if (typeof head === 'string') return undefined;
  const records = [head.record];
  const first = idOf(head.record);
  const idAt = (place: number): number => first + place * (head.next - first);
  if (head.next <= first || idAt(entries - 1) >= NO_MORE_RECORDS) return undefined;

  // `place` is where the last of `records` is now.
  for (let place = 0, steps = 0; steps < entries * STEPS_PER_RECORD; steps++) {
    if (records.length >= entries) return records;
    const following = await port.entry(idAt(place + 1), 'known');
    if (typeof following === 'string') return undefined;
    const before = place;
    while (place >= 0 && !hasContent(await port.entry(idAt(place), 'known'), records.at(-1)!)) place--;
    if (place < 0) return undefined;
    if (place < before) continue;
    records.push(withId(following.record, idAt(records.length)));
    place++;
  }
  return undefined;
}

/** Answers from a still, and stores through `port`. */
export function stillPort(port: SelPort, info: SelInfo, records: readonly string[]): SelPort {
  const places = new Map(records.map((record, place) => [idOf(record), place])).set(FIRST_RECORD, 0);
  return {
    info: () => Promise.resolve(info),
    ledger: () => port.ledger(),
    commit: (position, news) => port.commit(position, news),
    entry(id: number): Promise<Reading> {
      const place = places.get(id) ?? records.length;
      const [record, next] = [records[place], records[place + 1]];
      return Promise.resolve(record ? { record, next: next ? idOf(next) : NO_MORE_RECORDS } : 'absent');
    },
  };
}
