import type { Command } from './command.js';

/** A command that changes the controller and answers with no data. It is never sent twice. */
export function change(
  name: string,
  netFn: number,
  command: number,
  data: Iterable<number> = [],
): Command<void> {
  return {
    name,
    netFn,
    command,
    data: Buffer.from([...data]),
    repeatable: false,
    minLength: 0,
    parse: () => undefined,
  };
}
