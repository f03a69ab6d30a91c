// Spellings that yargs, left to itself, reads in another way.
import { expect, test } from 'vitest';
import { readCommandLine } from '../../../src/config/command-line/command-line.js';
import { readCtlCommandLine } from '../../../src/config/command-line/ctl.js';
import { takeFlags } from '../../../src/ctl/frame/arguments.js';

const read = (...argv: string[]) => readCtlCommandLine(argv, { IPMI_PASSWORD: 'variable' });

test.each(['-x', '007', '1e3', '"a"', "'a'", '', '--', '--help', '-Ilan', 'true', 'help', '=a', 'a\nb'])(
  'the password %j is kept as it is',
  (password) => {
    expect(read('-P', password, 'sel')).toMatchObject({ flags: { password }, words: ['sel'] });
    if (password) expect(read(`-vP${password}`)).toMatchObject({ flags: { password }, verbosity: 1 });
  },
);

test('the last source of a password wins', () => {
  expect(read('-Pa', '-E').flags).toEqual({ password: 'variable' });
  expect(read('-Pa', '-E', '-Pb').flags).toEqual({ password: 'b' });
});

test('a switch takes no word, and after -- everything is a word', () => {
  expect(read('-c', 'false', '010', '--', '-v', '--', '---').words).toEqual([
    'false',
    '010',
    '-v',
    '--',
    '---',
  ]);
});

test('a long flag ignores case and keeps the quotes of its value', () => {
  expect(read('--Config="/A"').configFile).toBe(`${process.cwd()}/"/A"`);
});

test('-4 is ours before the command, and a number after it', () => {
  expect(read('-U', 'raw', '-4', 'raw', '-6')).toMatchObject({ flags: { family: 4 }, words: ['raw', '-6'] });
});

test('option words and their flags take turns', async () => {
  const optionsOf = async (...argv: string[]) => {
    const invocation = await readCommandLine(['sel', ...argv], {});
    return invocation.action === 'run' && invocation.source.options;
  };
  expect(await optionsOf('--daemon', 'nodaemon')).toEqual({ daemon: false });
  expect(await optionsOf('--no-daemon', 'daemon')).toEqual({ daemon: true });
});

test('mistakes are told in order, without their values', () => {
  expect(() => read('--no-json=secret', '--__proto__', '-P')).toThrow(
    /^(?!.*secret).*"--no-json".*\n.*"--__proto__".*\n.*-P needs a value$/,
  );
});

test("a command's flag takes whatever follows it", () => {
  const taken = takeFlags(['-5', '--Host', '--follow', 'a'], { host: 'value', follow: 'switch' });
  expect(taken).toEqual({ flags: { host: '--follow' }, rest: ['-5', 'a'] });
});
