import { ConfigError, quote } from '../../../config/errors.js';
import { readTextBytes } from '../../../config/file/text-file.js';
import { IpmiError, isRefusal, messageOf } from '../../../ipmi/errors.js';
import { choose, noMoreWords, numberWord, required } from '../../frame/arguments.js';
import type { Context, CtlCommand } from '../../frame/command.js';
import { narrate } from '../../frame/output.js';
import { spaced } from '../text/printf.js';

const COMMAND_FILE = { what: 'command file', maxBytes: 2 ** 20 };
const MAX_DEPTH = 8;
/** A quoted word, a comment, a plain word, or a quotation mark that is not closed. */
const TOKEN = /"([^"]*)"|'([^']*)'|(#.*)|([^\s"'#][^\s#]*)|(\S)/g;

type Settings = Partial<Pick<Context, 'csv' | 'verbosity'>>;

interface Step {
  readonly place: string;
  readonly words: readonly string[];
  /** What a `set` line changes. */
  readonly settings?: Settings;
}

const SETTINGS: Readonly<Record<string, (level: number) => Settings>> = {
  csv: (level) => ({ csv: level > 0 }),
  verbose: (verbosity) => ({ verbosity }),
};

function splitLine(line: string): string[] {
  return [...line.matchAll(TOKEN)].flatMap(([, double, single, , plain, stray]) => {
    if (stray) throw new ConfigError('a quotation mark is not closed');
    const word = double ?? single ?? plain;
    if (word?.includes('\ufffd')) throw new ConfigError('the line is not UTF-8; save the file as UTF-8');
    return word ?? [];
  });
}

/** ipmitool can also `set` another host or target. Going on without that would aim at the wrong one. */
function settingsOf([name, level = '1', ...rest]: readonly string[]): Settings {
  const apply = choose(name, SETTINGS, 'setting');
  noMoreWords(rest);
  return apply(numberWord(level, `the level of ${name}`, 0, 9));
}

/** The file's steps, with those of the files that it runs. Nothing is sent before all are read. */
function readSteps(path: string, depth: number): Step[] {
  if (depth > MAX_DEPTH)
    throw new ConfigError(`${quote(path)} is more than ${MAX_DEPTH} files deep; does it run itself?`);
  // Comments may be in any encoding.
  return readTextBytes(path, COMMAND_FILE)
    .toString()
    .split(/\r\n?|\n/)
    .flatMap((line, index): Step[] => {
      const place = `${path}:${index + 1}`;
      let words: string[];
      try {
        words = splitLine(line);
        if (words[0]?.toLowerCase() === 'set')
          return [{ place, words, settings: settingsOf(words.slice(1)) }];
      } catch (error) {
        throw new ConfigError(`${place}: ${messageOf(error)}`);
      }
      if (words[0]?.toLowerCase() === 'exec')
        return readSteps(required(words[1], `${place}: the file's name`), depth + 1);
      return words.length === 0 ? [] : [{ place, words }];
    });
}

/** A login that failed is not tried again for each line: that would lock the account. */
function endsTheRun(error: unknown): boolean {
  return error instanceof IpmiError && error.code !== 'BRIDGE' && !isRefusal(error);
}

async function run(outer: Context): Promise<number> {
  noMoreWords(outer.words.slice(1));
  const steps = readSteps(required(outer.words[0], "the file's name"), 1);
  if (steps.length === 0) outer.warn(`${outer.words[0]} has no commands`);
  let [context, status] = [outer, 0];
  for (const { place, words, settings } of steps) {
    outer.signal.throwIfAborted();
    try {
      if (settings) context = { ...context, ...settings };
      else if (words[0]?.toLowerCase() === 'echo') narrate(context, spaced(words.slice(1)));
      else if ((await context.dispatch({ ...context, words })) !== 0) status = 1;
    } catch (error) {
      if (outer.signal.aborted) throw error;
      context.warn(`${place}: ${messageOf(error)}`);
      if (endsTheRun(error)) return 1;
      status = 1;
    }
  }
  return status;
}

export const command: CtlCommand = {
  usage: [
    [
      'exec FILE',
      'Run a command from each line, in one session. Lines may also be "echo TEXT", "set csv [0|1]" and "set verbose [N]"',
    ],
  ],
  run,
};
