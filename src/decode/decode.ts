import { parseSelRecord } from '../ipmi/sel-record.js';
import type { DecodeContext } from './context.js';
import type { Finding } from './event.js';
import type { SelFields } from './fields.js';
import { describeOem } from './oem-event.js';
import { oemMessages } from './oem-map.js';
import { describeStandard } from './standard-event.js';
import { formatTime, formatUptime, isUptime, selTimeToEpoch } from './time.js';

export type { DecodeContext } from './context.js';

function whenLogged(epoch: number | undefined, uptime: number | undefined, utc: boolean): string {
  if (epoch !== undefined) return `logged ${formatTime(epoch, utc)}`;
  return uptime === undefined ? 'logged earlier' : `logged at BMC uptime ${formatUptime(uptime)}`;
}

/** Any 16 bytes give one finding: ipmievd's line, then in square brackets what that leaves out. */
export function decodeRecord(bytes: Buffer, context: DecodeContext): Finding {
  const record = parseSelRecord(bytes);
  const meaning =
    record.kind === 'standard' ? describeStandard(record, context) : describeOem(record, context);
  const details = context.oemMap
    ? [...oemMessages(context.oemMap, bytes), ...meaning.details]
    : meaning.details;
  const stamp = record.kind === 'oem' ? undefined : record.stamp;
  const epoch = stamp === undefined ? undefined : selTimeToEpoch(stamp, context.timezone);
  const uptime = stamp !== undefined && isUptime(stamp) ? stamp : undefined;

  const notes = [...meaning.labels, ...details];
  if (context.late) notes.push(whenLogged(epoch, uptime, context.utc));
  const gap = meaning.head.endsWith(' ') ? '' : ' ';
  const fields: SelFields = {
    raw: bytes.toString('hex'),
    recordid: record.id,
    recordtype: record.recordType,
    time: epoch === undefined ? undefined : formatTime(epoch, true),
    uptime,
    ...meaning.fields,
    detail: details.join('; ') || undefined,
  };
  const text = notes.length === 0 ? meaning.head : `${meaning.head}${gap}[${notes.join('] [')}]`;
  return { kind: 'sel', severity: meaning.severity, text, fields };
}
