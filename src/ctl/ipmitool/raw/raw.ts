import { describeCompletion } from '../../../ipmi/completion.js';
import { choose, numberWord } from '../../frame/arguments.js';
import type { Context, CtlCommand } from '../../frame/command.js';
import { show } from '../../frame/output.js';
import { hexLines, lowerHex } from '../text/printf.js';

const NETWORK_FUNCTIONS = {
  Chassis: 0,
  Bridge: 2,
  SensorEvent: 4,
  Application: 6,
  Firmware: 8,
  Storage: 10,
  Transport: 12,
};

async function run(context: Context): Promise<number> {
  const [first, second, ...dataWords] = context.words;
  const what = 'network function';
  const netFn = /^[a-z]/i.test(first ?? '')
    ? choose(first, NETWORK_FUNCTIONS, what)
    : numberWord(first, `the ${what}`, 0, 0x3f);
  const command = numberWord(second, 'the command number', 0, 0xff);
  const data = Buffer.from(dataWords.map((word) => numberWord(word, 'a data byte', 0, 0xff)));
  const reply = await (await context.client()).raw({ netFn, command, data, repeatable: false });
  show(
    context,
    { code: reply.code, data: reply.data.toString('hex') },
    ...(reply.code === 0 ? hexLines(reply.data) : []),
  );
  if (reply.code === 0) return 0;
  // Scripts take the completion code from this line.
  const { route } = (await context.host()).connection;
  const numbers = {
    channel: route?.hops.at(-1)?.channel ?? 0,
    netfn: netFn,
    lun: route?.lun ?? 0,
    cmd: command,
    rsp: reply.code,
  };
  const fields = Object.entries(numbers).map(([name, value]) => `${name}=0x${lowerHex(value, 1)}`);
  context.warn(`Unable to send RAW command (${fields.join(' ')}): ${describeCompletion(reply.code)}`);
  return 1;
}

export const command: CtlCommand = {
  usage: [['raw NETFN COMMAND [BYTE...]', 'Send the request once, and print the data of the reply']],
  run,
};
