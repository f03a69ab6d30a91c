import { splitAssignment } from '../../../config/command-line/parse.js';
import { isRefusal } from '../../../ipmi/errors.js';
import { I2C_FAULTS, masterWriteRead } from '../../../ipmi/i2c-commands.js';
import { choose, numberWord } from '../../frame/arguments.js';
import type { Context, CtlCommand } from '../../frame/command.js';
import { request } from '../controller.js';
import { show } from '../../frame/output.js';
import { hexLines, spaced, upperHex } from '../text/printf.js';

const MOST_BYTES = 64;
/** Up to so many bytes are also shown as bits. */
const MOST_AS_BITS = 4;

/** Each option's bits of Master Write-Read's bus byte. */
const OPTIONS: Readonly<Record<string, (value: string | undefined) => number>> = {
  bus: (value) => (value?.toLowerCase() === 'public' ? 0 : (numberWord(value, 'bus', 0, 7) << 1) | 1),
  chan: (value) => numberWord(value, 'chan', 0, 15) << 4,
};

async function run(context: Context): Promise<void> {
  const options = new Map(context.words.filter((word) => word.includes('=')).map(splitAssignment));
  const bus = [...options].reduce((bits, [name, value]) => bits | choose(name, OPTIONS, 'option')(value), 0);
  const [addressWord, countWord, ...byteWords] = context.words.filter((word) => !word.includes('='));
  const address = numberWord(addressWord, "the device's address", 0, 0xff);
  const readCount = numberWord(countWord, 'the number of bytes to read', 0, MOST_BYTES);
  const write = byteWords.map((word) => numberWord(word, 'a byte to write', 0, 0xff));
  // Even a read moves a device's address pointer on.
  const transfer = masterWriteRead({ bus, slave: address & 0xfe, write, readCount, repeatable: false });
  const data = await request(context, transfer).catch((error: unknown) => {
    const fault = isRefusal(error) && I2C_FAULTS[error.completionCode ?? 0];
    throw fault ? new Error(`${fault}; check the bus and the address`) : error;
  });
  const [device, verbose] = [`I2C device ${upperHex(address)}h`, context.verbosity > 0];
  const lines: string[] = [];
  if (write.length > 0 && (verbose || readCount === 0))
    lines.push(`Wrote ${write.length} bytes to ${device}`);
  if (readCount > 0) {
    if (verbose || write.length === 0) lines.push(`Read ${readCount} bytes from ${device}`);
    lines.push(...hexLines(data));
    if (readCount <= MOST_AS_BITS)
      lines.push(spaced([...data].map((byte) => byte.toString(2).padStart(8, '0'))));
  }
  show(context, { written: write.length, data: data.toString('hex') }, ...lines);
}

export const command: CtlCommand = {
  usage: [
    [
      'i2c [bus=public|N] [chan=N] ADDRESS COUNT [BYTE...]',
      'Write the bytes, then read COUNT. The address has 8 bits',
    ],
  ],
  run,
};
