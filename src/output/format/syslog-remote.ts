import { createRequire } from 'node:module';
import { hostname } from 'node:os';
import type { OutputSettings } from '../../config/settings.js';
import type { Fields } from '../../decode/event.js';
import { FORMATTERS, LEVEL_CODES, oneLine } from './format.js';
import type { Message } from '../links/link.js';
import { TAG } from './syslog-local.js';

/** The private enterprise number that RFC 5612 reserves for documentation. */
const ENTERPRISE = 32473;
/** Stands in for the dots of a hostname, at the first of which pino-syslog would cut it. */
const DOT = '\0';

interface Builders {
  messageBuilderFactory: (options: object) => (record: object) => string;
}

const require = createRequire(import.meta.url);

// pino-syslog names months in the process's locale, and loads megabytes of locale data to find it.
const luxon = createRequire(require.resolve('pino-syslog'))('luxon') as {
  Settings: { defaultLocale: string };
};
luxon.Settings.defaultLocale = 'en-US';

/** RFC 5424, 6.3. */
function element(name: string, parameters: Fields): string {
  let text = '';
  for (const [key, value] of Object.entries(parameters)) {
    if (value === undefined) continue;
    const safeKey = key.replace(/[^!-~]|[="\]]/g, '_').slice(0, 32) || '_';
    text += ` ${safeKey}="${oneLine(String(value)).replace(/["\\\]]/g, '\\$&')}"`;
  }
  return text && `[${name}@${ENTERPRISE}${text}]`;
}

function structuredData(message: Message): string {
  if (!message.kind) return '-';
  const { id, kind, host, fields, labels } = message;
  return element('event', { id, kind, host, ...fields }) + element('labels', labels ?? {});
}

/** Servers guess where RFC 3164's hostname is. They take it for the tag if it has a colon or ends in punctuation. */
function bsdHostname(host: string): string {
  return host.replaceAll(':', '-').replace(/[_.-]+$/, '') || 'unknown';
}

/** RFC 5424 or RFC 3164, with the BMC as the hostname. */
export function remoteSyslog({ facility, format, rfc }: OutputSettings): (message: Message) => string {
  const options = {
    appname: TAG,
    facility,
    messageOnly: true,
    pinoLevelToSyslogSeverity: new Map(Object.entries(LEVEL_CODES)),
    structuredData: '-',
    // RFC 3164 has no zone, and means local time.
    tz: rfc === 3164 ? 'system' : 'UTC',
  };
  const build = (require(`pino-syslog/lib/rfc${rfc}.js`) as Builders).messageBuilderFactory(options);
  const ownName = hostname();

  return (message) => {
    const time = Date.parse(message.received);
    const host = (message.kind ? message.host : ownName).replace(/[^\w.:-]/g, '_').slice(0, 255) || '-';
    // The text is appended afterwards: pino-syslog would cut RFC 3164's at 1,024, in the middle of JSON.
    const record = { level: message.severity, time, pid: process.pid, req: { id: message.kind }, msg: '' };
    let header: string;
    if (rfc === 3164) {
      header = build({ ...record, hostname: bsdHostname(host).replaceAll('.', DOT) }).replaceAll(DOT, '.');
    } else {
      options.structuredData = structuredData(message);
      // pino-syslog drops the milliseconds.
      header = build({ ...record, hostname: host }).replace(
        'Z ',
        `.${String(time % 1000).padStart(3, '0')}Z `,
      );
    }
    return header + FORMATTERS[format](message);
  };
}
