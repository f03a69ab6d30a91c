import { CTL_OWN_FLAGS } from '../../config/command-line/declarations.js';
import { connectionFlagsText, flagRows, section, versionText } from '../../config/command-line/help.js';
import { choose } from './arguments.js';
import type { UsageRow } from './command.js';
import { COMMANDS } from './table.js';

/** The help for a command, or for the program. */
export async function helpText(name: string | undefined): Promise<string> {
  if (name !== undefined) {
    const entry = choose(name, COMMANDS, 'command');
    return section(`${entry.about}:`, (await entry.load()).command.usage);
  }
  const commands = Object.entries(COMMANDS).map(([word, { about }]): UsageRow => [word, about]);
  const sections = [
    versionText('ipmievctl'),
    'usage: ipmievctl [connection flags] [--config FILE] [--json] COMMAND...\n',
    await section('Commands:', [...commands, ['help COMMAND', "Show a command's forms"]]),
    await section('Flags:', flagRows(CTL_OWN_FLAGS)),
    await connectionFlagsText(),
  ];
  return sections.join('\n');
}
