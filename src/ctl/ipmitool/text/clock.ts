// Times as ipmitool writes them in the C locale.
import { formatTime, isUptime, selTimeToEpoch } from '../../../decode/time.js';
import { zoneAbbreviation } from './zone.js';

const DAY = 86_400;
export const UNSPECIFIED_TIME = 'Unspecified';

export interface Clock {
  /** The IANA zone of the BMC's clock. */
  readonly timezone: string;
  /** `-Z`. */
  readonly utc: boolean;
}

/** The wall clock's reading, to be taken with Date's UTC methods, and the zone's name. */
function onWall(epoch: number, utc: boolean): [Date, string] {
  const minutesEast = utc ? 0 : 0 - new Date(epoch * 1000).getTimezoneOffset();
  return [new Date((epoch + 60 * minutesEast) * 1000), utc ? 'GMT' : zoneAbbreviation(minutesEast)];
}

/** Such as `07/01/24` and `12:00:00 CEST`. */
export function dateAndTime(epoch: number, utc: boolean): [date: string, time: string] {
  const [wall, zone] = onWall(epoch, utc);
  const iso = wall.toISOString();
  return [iso.replace(/..(..)-(..)-(..).*/, '$2/$3/$1'), `${iso.slice(11, 19)} ${zone}`];
}

/** Such as `Mon Jul  1 12:00:00 2024 CEST`. */
export function longTime(epoch: number, utc: boolean): string {
  const [wall, zone] = onWall(epoch, utc);
  const [weekday, day, month, year, time] = wall.toUTCString().split(/,? /);
  return `${weekday} ${month} ${day?.replace(/^0/, ' ')} ${time} ${year} ${zone}`;
}

function uptimeText(seconds: number): string {
  const date = new Date(seconds * 1000);
  const iso = date.toISOString();
  const dayOfYear = 1 + Math.floor((seconds - Date.UTC(date.getUTCFullYear()) / 1000) / DAY);
  const days = seconds < DAY ? '' : `${iso.slice(2, 4)}/${String(dayOfYear).padStart(3, '0')} `;
  return `S+ ${days}${iso.slice(11, 19)}`;
}

/** Any stamp of a BMC: a date and time, an uptime, or none. */
export function stampText(stamp: number, { timezone, utc }: Clock): string {
  const epoch = selTimeToEpoch(stamp, timezone);
  if (epoch !== undefined) return dateAndTime(epoch, utc).join(' ');
  return isUptime(stamp) ? uptimeText(stamp) : UNSPECIFIED_TIME;
}

/** For JSON: ISO 8601 in UTC, or undefined when the stamp is no date. */
export function isoTime(stamp: number, { timezone }: Clock): string | undefined {
  const epoch = selTimeToEpoch(stamp, timezone);
  return epoch === undefined ? undefined : formatTime(epoch, true);
}
