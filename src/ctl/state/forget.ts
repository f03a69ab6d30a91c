import { rmSync } from 'node:fs';
import { systemCause } from '../../config/errors.js';
import { filesOf } from '../../store/files.js';
import { noMoreWords } from '../frame/arguments.js';
import type { Context, CtlCommand } from '../frame/command.js';
import { chooseInstances, scopeOf } from './instances.js';
import { askDaemon } from './status-query.js';

async function run(context: Context): Promise<void> {
  const [name, ...rest] = context.words;
  noMoreWords(rest);
  const scope = await scopeOf(context);
  let forgotten = 0;
  for (const instance of chooseInstances(scope, name)) {
    const { socket } = filesOf(scope.statedir, instance);
    const { state, error } = await askDaemon(socket, context.signal);
    if (state === 'unknown') throw new Error(error);
    if (state !== 'stopped' && name !== undefined) throw new Error(`${instance} is running; stop it first`);
    if (state !== 'stopped' || error === undefined) continue;
    try {
      rmSync(socket, { force: true });
    } catch (cause) {
      throw new Error(`cannot remove ${socket}: ${systemCause(cause)}`);
    }
    forgotten++;
    if (context.json) context.printJson({ forgotten: instance });
    else context.print(`Forgot the unclean end of ${instance}. Its state is kept`);
  }
  if (forgotten === 0) context.warn('there is no unclean end to forget');
}

export const command: CtlCommand = {
  usage: [
    ['forget [DAEMON]', 'Stop showing that daemons, or this one, ended uncleanly. Their state is kept'],
  ],
  run,
};
