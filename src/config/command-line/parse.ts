// Splits arguments as GNU getopt does. yargs cannot: it reads `-Ilanplus` as eight flags, and strips the
// quotes from a value.

export type Argument =
  /** `name` has its dashes. `value` is undefined if the flag has none, or lacks the one that it needs. */
  | { readonly kind: 'flag'; readonly name: string; readonly value?: string }
  | { readonly kind: 'word'; readonly text: string };

interface Grammar {
  takesValue(name: string): boolean;
  /** Whether an argument that looks like a flag belongs to the words before it. */
  isWord?(argument: string, wordsBefore: readonly string[]): boolean;
}

export function splitArguments(argv: readonly string[], grammar: Grammar): Argument[] {
  const rest = [...argv];
  const found: Argument[] = [];
  const words: string[] = [];
  const addFlag = (name: string, joined?: string): void => {
    found.push({
      kind: 'flag',
      name,
      value: joined ?? (grammar.takesValue(name) ? rest.shift() : undefined),
    });
  };
  let flagsEnded = false;
  for (let text = rest.shift(); text !== undefined; text = rest.shift()) {
    if (text === '--' && !flagsEnded) flagsEnded = true;
    else if (flagsEnded || !/^-./s.test(text) || grammar.isWord?.(text, words)) {
      words.push(text);
      found.push({ kind: 'word', text });
    } else if (text.startsWith('--')) addFlag(...splitAssignment(text));
    else {
      for (let at = 1; at < text.length; at++) {
        const name = `-${text.charAt(at)}`;
        const takesRest = grammar.takesValue(name);
        addFlag(name, (takesRest && text.slice(at + 1)) || undefined);
        if (takesRest) break;
      }
    }
  }
  return found;
}

/** `Name=Value` gives `name` and `Value`. */
export function splitAssignment(text: string): [name: string, value: string | undefined] {
  const at = text.indexOf('=');
  return at < 0 ? [text.toLowerCase(), undefined] : [text.slice(0, at).toLowerCase(), text.slice(at + 1)];
}
