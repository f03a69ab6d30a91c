import type { DecodeContext } from '../../../decode/context.js';
import { decodeRecord } from '../../../decode/decode.js';
import type { Context } from '../../frame/command.js';
import { NO_SENSORS } from '../controller.js';
import { entryDetails, entryLine } from './entry-text.js';

/** The keys of the daemon's JSON, apart from those that its journal gives. */
export function entryJson(record: Buffer, decoding: DecodeContext): object {
  const { kind, severity, text, fields } = decodeRecord(record, decoding);
  return { kind, severity, msg: text, ...fields };
}

/** As `sel list` does. */
export function printEntry(context: Context, record: Buffer, decoding: DecodeContext): void {
  if (context.json) context.printJson(entryJson(record, decoding));
  else if (context.verbosity > 0)
    context.print(...entryDetails(record, { ...decoding, sensors: NO_SENSORS }));
  else context.print(entryLine(record, decoding, context.csv));
}
