import { expect, test } from 'vitest';
import { parseCNumber } from '../../../src/config/values/numbers.js';
import { readTextFile } from '../../../src/config/file/text-file.js';
import { scratchDir } from '../../support/scratch.js';
import { file } from '../support.js';

const OPTIONS = { what: 'list', maxBytes: 1024 };
const TEXT = 'a: é\nb: 温\n';
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

test.each([
  ['a mark', `\ufeff${TEXT}`],
  ['CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['CR', TEXT.replaceAll('\n', '\r')],
  ['UTF-16LE', utf16(TEXT)],
  ['UTF-16BE', utf16(TEXT).swap16()],
  ['marked UTF-16LE', utf16(`\ufeff${TEXT}`)],
  ['marked UTF-16BE', utf16(`\ufeff${TEXT}`).swap16()],
])('a file with %s reads like a clean one', (_, content) => {
  expect(readTextFile(file(content), OPTIONS)).toBe(TEXT);
});

test.each([
  ['it is a folder', () => scratchDir()],
  ['no such file', () => `${scratchDir()}/missing`],
  ['larger than 1 KiB', () => file('x'.repeat(1025))],
  ['larger than 1 KiB', () => '/dev/zero'],
  ['line 2 of the list', () => file(Buffer.from('a\né\n', 'latin1'))],
  ['is not text', () => file(Buffer.from([1, 0, 0, 7, 9]))],
])('refuses with "%s"', (message, path) => {
  expect(() => readTextFile(path(), OPTIONS)).toThrow(message);
});

test('a device is refused where a regular file is needed', () => {
  expect(() => readTextFile('/dev/zero', { ...OPTIONS, regularOnly: true })).toThrow('not a regular file');
});

test('numbers as C spells them', () => {
  expect(['109', '0x2C', '0155', '0', '-5'].map(parseCNumber)).toEqual([109, 44, 109, 0, -5]);
  expect(
    ['', '08', '0x', '1.5', '1e3', '12abc', '9'.repeat(20)].filter(
      (text) => parseCNumber(text) !== undefined,
    ),
  ).toEqual([]);
});
