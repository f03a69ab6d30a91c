import { describeCompletion } from '../ipmi/completion.js';
import { numberWord } from './arguments.js';
import type { Context, CtlCommand } from './command.js';

async function run(context: Context): Promise<void> {
  const [netFnWord, commandWord, ...dataWords] = context.words;
  const netFn = numberWord(netFnWord, 'the network function', 0, 0x3f);
  const command = numberWord(commandWord, 'the command number', 0, 0xff);
  const data = Buffer.from(dataWords.map((word) => numberWord(word, 'a data byte', 0, 0xff)));
  const reply = await (await context.client()).raw({ netFn, command, data, repeatable: false });
  if (reply.code !== 0) throw new Error(describeCompletion(reply.code));
  context.print(reply.data.toString('hex').replace(/../g, ' $&'));
}

export const command: CtlCommand = {
  usage: [['raw NETFN COMMAND [BYTE...]', 'Send the request once, and print the data of the reply']],
  run,
};
