import type { CtlCommand } from './command.js';

export interface Entry {
  readonly about: string;
  load(): Promise<{ command: CtlCommand }>;
}

export const COMMANDS: Readonly<Record<string, Entry>> = {
  raw: { about: 'Send any request, and print the reply', load: () => import('./raw.js') },
};
