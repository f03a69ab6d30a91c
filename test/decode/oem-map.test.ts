import { expect, it } from 'vitest';
import { parseOemMap } from '../../src/decode/oem-map.js';
import { decode } from './support.js';

const CELLS = [
  '0xC1',
  ...Array<string>(7).fill('XX'),
  '0x0A',
  '0x00',
  'Bay',
  'R',
  'R',
  '0x00',
  'Door open, left',
];
const quoted = (cells: string[], separator = ',') => cells.map((cell) => `"${cell}"`).join(separator);
const LINE = quoted(CELLS);
const textOf = (map: string, data = '0a0007000000') =>
  decode(`0100 c1 257d9365 020000 ${data}`, { oemMap: parseOemMap(map, 'map.csv') }).text;

it.each([
  ['as ipmitool ships it', `${LINE}\n`],
  ['with CRLF, blank lines and comments', `# ours\r\n\r\n${LINE}\r\n\r\n`],
  [
    'with a byte-order mark and stray spaces',
    `\uFEFF ${quoted(
      CELLS.map((cell) => ` ${cell} `),
      ' , ',
    )} `,
  ],
  ['in another case', LINE.replace('0xC1', '0Xc1').replaceAll('XX', 'xx').replaceAll('"R"', '"r"')],
  ['without quotes', `${CELLS.slice(0, -1).join(',')},"Door open, left"`],
  ['with semicolons, a heading and empty cells', `Type;Byte 4\n${CELLS.join(';')};;\n;;;;\n`],
  ['with tabs', CELLS.join('\t')],
  ['with no-break spaces', quoted(CELLS, '\u00a0,\u00a0')],
  ['with full-width bytes', LINE.replace('0x0A', '０ｘ０Ａ').replace('XX', 'ＸＸ')],
  ['with full-width punctuation', `＃ ours\n${quoted(CELLS, '，').replaceAll('"', '＂')}`],
  ['with a line twice', `${LINE}\n${LINE}`],
])('reads a map %s', (_, map) => {
  expect(textOf(map)).toBe('IPMI Event OEM Record c1 [IBM] [data 0a0007000000] [Door open, left, Bay = 0x7]');
});

it.each(['0b0007000000', '0a0007000001'])('passes over %s, which differs in one byte', (data) => {
  expect(textOf(LINE, data)).not.toContain('Door');
});

it.each(['Over 10² ℃ in bay №4', '门已打开，请检查；＂左＂'])(
  'shows the text %s as it is written',
  (text) => {
    const line = CELLS.with(10, text).with(14, text).join(',');
    expect(textOf(line)).toContain(`[${text}, ${text} = 0x7]`);
  },
);

it('keeps control characters out of the line', () => {
  expect(textOf(LINE.replace('Door', 'D\x1b[2J""x""'))).toContain('[D?[2J"x" open');
});

it.each([
  [`${LINE}\n${quoted(CELLS.slice(1))}`, 'map.csv:2: found 14 columns'],
  [`\n\n${LINE.replace('0x0A', '0x100')}`, 'map.csv:3: column 9 is "0x100"'],
  [LINE.replace('0x0A', '10'), 'map.csv:1: column 9 is "10"'],
  [`${LINE}\nend`, 'map.csv:2: found 1 column;'],
  [LINE.slice(0, -1), 'map.csv:1: a quotation mark is not closed'],
  ['hosts:\n  - host: a\n', 'map.csv:1: not an OEM map'],
  ['"'.repeat(3000), 'map.csv:1: a line can have at most 2000 characters'],
  ['\n'.repeat(5_000_000), 'at most 4 MiB'],
])('refuses a bad map with its line (%#)', (map, message) => {
  expect(() => parseOemMap(map, 'map.csv')).toThrow(message);
});
