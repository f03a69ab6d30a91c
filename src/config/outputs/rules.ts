import type { Finding, Severity } from '../../decode/event.js';
import type { Rule } from '../settings.js';

type Subject = (hostName: string, finding: Finding) => string | number | boolean | undefined;
type Test = (hostName: string, finding: Finding) => boolean;

const SUBJECTS: Record<keyof Rule['match'], Subject> = {
  host: (hostName) => hostName,
  // A register watch stands where a sensor would.
  sensor: (_, { fields }) => fields.sensor ?? fields.watch,
  sensortype: (_, { fields }) => fields.sensortype,
  direction: (_, { fields }) => fields.direction,
  severity: (_, { severity }) => severity,
  kind: (_, { kind }) => kind,
};

/** The first rule that matches decides. With none, a finding keeps its severity. */
export function compileRules(
  rules: readonly Rule[],
): (hostName: string, finding: Finding) => Severity | 'drop' {
  const compiled = rules.map((rule) => ({
    rule,
    tests: (Object.keys(SUBJECTS) as (keyof Rule['match'])[]).flatMap((key) => {
      const patterns = rule.match[key];
      return patterns ? [compileTest(SUBJECTS[key], patterns)] : [];
    }),
  }));
  return (hostName, finding) => {
    const rule = compiled.find(({ tests }) => tests.every((test) => test(hostName, finding)))?.rule;
    return rule?.drop ? 'drop' : (rule?.severity ?? finding.severity);
  };
}

function compileTest(subject: Subject, patterns: readonly string[]): Test {
  const fits = compilePatterns(patterns);
  return (hostName, finding) => {
    const value = subject(hostName, finding);
    return value !== undefined && fits(String(value));
  };
}

export function compilePatterns(patterns: readonly string[]): (value: string) => boolean {
  const literals = new Set(patterns.map(fold));
  const globs = [...literals].filter((pattern) => /[*?]/.test(pattern));
  return (value) => {
    const text = fold(value);
    return literals.has(text) || globs.some((glob) => globMatches(glob, text));
  };
}

function fold(text: string): string {
  return text.trim().toLowerCase();
}

/** Only the latest star is ever retried, where a regular expression could take exponential time. */
function globMatches(glob: string, text: string): boolean {
  let [inGlob, inText, star, starText] = [0, 0, -1, 0];
  while (inText < text.length) {
    if (glob[inGlob] === '*') {
      star = inGlob++;
      starText = inText;
    } else if (glob[inGlob] === '?' || glob[inGlob] === text[inText]) {
      inGlob++;
      inText++;
    } else if (star >= 0) {
      inGlob = star + 1;
      inText = ++starText;
    } else return false;
  }
  while (glob[inGlob] === '*') inGlob++;
  return inGlob === glob.length;
}
