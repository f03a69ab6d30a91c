import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';

/** A zone's name and its offset west of Greenwich, as POSIX's TZ has them: `CET-1` or `<+0545>-5:45`. */
const NAME_AND_OFFSET = /(?:<([^>]+)>|([a-z]{3,}))(?:([+-]?)(\d+)(?::(\d+))?)?/gi;

let abbreviations: Map<number, string> | undefined;

/** This machine's zone as a POSIX rule. A file of the zone database ends with one (RFC 8536, 3.3). */
function localRule(): string {
  const zone = process.env.TZ?.replace(/^:/, '') ?? '/etc/localtime';
  try {
    const file = readFileSync(resolve(process.env.TZDIR ?? '/usr/share/zoneinfo', zone), 'latin1');
    return file.trimEnd().split('\n').at(-1) ?? '';
  } catch {
    return zone;
  }
}

function abbreviationsOf(rule: string): Map<number, string> {
  const byOffset = new Map([[0, 'UTC']]);
  let east: number | undefined;
  for (const [, quoted, plain, sign, hours, minutes = 0] of (rule.split(',', 1)[0] ?? '').matchAll(
    NAME_AND_OFFSET,
  )) {
    if (hours !== undefined) east = (sign === '-' ? 1 : -1) * (60 * Number(hours) + Number(minutes));
    else if (east === undefined) break;
    else east += 60;
    byOffset.set(east, quoted ?? plain ?? '');
  }
  return byOffset;
}

/** C's `%Z`, such as CEST, while this machine is so many minutes east. Intl knows few of these names. */
export function zoneAbbreviation(minutesEast: number): string {
  abbreviations ??= abbreviationsOf(localRule());
  const digits = new Date(Math.abs(minutesEast) * 60_000)
    .toISOString()
    .slice(11, 16)
    .replace(/:(00)?/, '');
  return abbreviations.get(minutesEast) ?? (minutesEast < 0 ? '-' : '+') + digits;
}
