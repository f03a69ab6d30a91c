import { ConfigError, quote } from '../../config/errors.js';
import { PROCESS_KEYS } from '../../config/values/keys.js';

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/;

function isoTime(text: string, utc: boolean): number {
  const [, date, time = '00:00', zone = utc ? 'Z' : ''] = ISO_TIME.exec(text.trim().toUpperCase()) ?? [];
  // Date.parse takes 30 February for a day in March.
  if (!date || new Date(date).toJSON()?.slice(0, 10) !== date) return NaN;
  const offset = zone.replace(/^([+-]\d\d):?(\d\d)?$/, (_, hours, minutes = '00') => `${hours}:${minutes}`);
  return Date.parse(`${date}T${time}${offset}`);
}

/** An ISO 8601 time, or an age. A time with no zone is this machine's, unless `utc`. */
export function parseTime(text: string, flag: string, utc: boolean): number {
  const time = text.trim().toLowerCase() === 'now' ? Date.now() : isoTime(text, utc);
  if (!Number.isNaN(time)) return time;
  try {
    return Date.now() - 1000 * PROCESS_KEYS.journalage[0].parse(text, '');
  } catch {
    throw new ConfigError(
      `${flag}: ${quote(text)} is neither a time, such as 2026-03-04 or 2026-03-04T05:06Z, nor an age, such as 90s, 15m, 2h, 3d or 1w`,
    );
  }
}
