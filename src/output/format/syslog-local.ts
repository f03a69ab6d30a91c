import type { OutputSettings } from '../../config/settings.js';
import { FORMATTERS, LEVEL_CODES } from './format.js';
import type { Message } from '../links/link.js';

export const TAG = 'ipmievd';

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

/** What syslog(3) sends. Local daemons misread both a hostname and RFC 5424. */
export function localSyslog({ facility, format }: OutputSettings): (message: Message) => string {
  return (message) => {
    const time = new Date(message.received);
    const day = String(time.getDate()).padStart(2);
    const stamp = `${MONTHS[time.getMonth()]} ${day} ${time.toTimeString().slice(0, 8)}`;
    const priority = facility * 8 + LEVEL_CODES[message.severity];
    return `<${priority}>${stamp} ${TAG}[${process.pid}]: ${FORMATTERS[format](message)}`;
  };
}
