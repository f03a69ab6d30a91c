import { statSync } from 'node:fs';
import { ConfigError, systemCause } from '../../config/errors.js';
import { absolutePath, currentFolder } from '../../config/values/paths.js';
import { readerOf } from '../../store/open.js';
import { noMoreWords, required, takeFlags } from '../frame/arguments.js';
import type { Context, CtlCommand } from '../frame/command.js';
import { chooseInstances, scopeOf } from './instances.js';

async function run(context: Context): Promise<void> {
  const { flags, rest } = takeFlags(context.words, { daemon: 'value' });
  const file = absolutePath(required(rest.shift(), "the backup's file name"), currentFolder());
  noMoreWords(rest);
  const scope = await scopeOf(context);
  const instances = chooseInstances(scope, flags.daemon);
  if (instances.length > 1) {
    throw new ConfigError(
      `${instances.length} daemons have state in ${scope.statedir}; choose one with --config or --daemon: ${instances.join(', ')}`,
    );
  }
  const reader = readerOf(scope.statedir, instances[0]!);
  const database = reader.name;
  try {
    await reader.backUp(file);
  } catch (error) {
    throw new Error(`cannot copy ${database} to ${file}: ${systemCause(error)}`);
  } finally {
    await reader.close();
  }
  if (context.json) context.printJson({ database, file, bytes: statSync(file).size });
  else context.print(`Copied ${database} to ${file}`);
}

export const command: CtlCommand = {
  usage: [
    ['backup FILE', "Copy the daemon's positions and journal to one file. The daemon may be running"],
    ['--daemon NAME', 'Which one, as status names it, if several share the state folder'],
  ],
  run,
};
