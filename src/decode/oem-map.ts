import { printable } from '../ipmi/sdr-names.js';

const MAX_CHARACTERS = 4 * 1024 * 1024;
const MAX_LINE = 2000;
const MAX_MATCHES = 4;
/** A line has a column for each of a record's bytes 3 to 16, then the message. */
const FIRST_BYTE = 2;
const BYTE_COLUMNS = 14;
const BYTE = /^0x0*[\da-f]{1,2}$/i;

interface Entry {
  /** For each byte: the value it must have, a label to show it under, or undefined for neither. */
  readonly columns: readonly (number | string | undefined)[];
  readonly message: string;
}

/** The messages of a `-O` file. */
export type OemMap = readonly Entry[];

/** CSV, also as spreadsheets save it: quotes are optional, and a semicolon or tab can separate. */
function splitCells(line: string): string[] | undefined {
  const separator = /[,;\t]/.exec(line.replace(/"[^"]*"/g, ''))?.[0] ?? ',';
  const cell = new RegExp(
    ` *(?:"((?:[^"]|"")*)" *|([^" ${separator}][^${separator}]*|))(${separator}|$)`,
    'y',
  );
  const cells: string[] = [];
  for (let match = cell.exec(line); match; match = cell.exec(line)) {
    cells.push((match[1]?.replaceAll('""', '"') ?? match[2] ?? '').trim());
    if (match[3] === '') return cells.slice(0, cells.findLastIndex((text) => text !== '') + 1);
  }
  return undefined;
}

/** Makes full-width letters and punctuation plain. It would spoil a text, turning 10² into 102. */
function plain(text: string): string {
  return text.normalize('NFKC');
}

/** The cells as they are written, unless the line's own quotes or separators are full-width. */
function cellsOf(line: string): string[] | undefined {
  const cells = splitCells(line);
  const isEntry = cells?.length === BYTE_COLUMNS + 1 && BYTE.test(plain(cells[0] ?? ''));
  return isEntry ? cells : splitCells(plain(line));
}

function parseEntry(cells: readonly string[], refuse: (cause: string) => Error): Entry {
  const message = cells[BYTE_COLUMNS];
  if (message === undefined || cells.length > BYTE_COLUMNS + 1) {
    const found = cells.length === 1 ? '1 column' : `${cells.length} columns`;
    throw refuse(`found ${found}; write 15: the record's bytes 3 to 16, then the message`);
  }
  const columns = cells.slice(0, BYTE_COLUMNS).map((written, index) => {
    const cell = plain(written);
    if (BYTE.test(cell)) return Number(cell);
    if (index === 0 || /^(0x\S*|\d+|[\da-f]{2}h?)$/i.test(cell)) {
      throw refuse(`column ${index + 1} is "${printable(cell.slice(0, 40))}"; write a byte as 0x00 to 0xFF`);
    }
    return /^(xx|r|)$/i.test(cell) ? undefined : printable(written);
  });
  return { columns, message: printable(message) };
}

/** Reads the format of ipmitool's oem_ibm_sel_map. Blank lines, comments and headings are skipped. */
export function parseOemMap(text: string, path: string): OemMap {
  if (text.length > MAX_CHARACTERS) throw new Error(`${path}: an OEM map can be at most 4 MiB`);
  const entries: Entry[] = [];
  let firstHeading: number | undefined;
  for (const [index, written] of text.split(/\r\n?|\n/).entries()) {
    const refuse = (cause: string): Error => new Error(`${path}:${index + 1}: ${cause}`);
    if (written.length > MAX_LINE) throw refuse(`a line can have at most ${MAX_LINE} characters`);
    const line = written.replace(/\p{Zs}/gu, ' ').trim();
    if (line === '' || plain(line).startsWith('#')) continue;
    if (entries.length === 0 && !/0x|\bxx\b/i.test(plain(line))) {
      firstHeading ??= index + 1;
      continue;
    }
    const cells = cellsOf(line);
    if (!cells) throw refuse('a quotation mark is not closed, or text follows it');
    if (cells.length > 0) entries.push(parseEntry(cells, refuse));
  }
  if (entries.length === 0 && firstHeading !== undefined) {
    throw new Error(
      `${path}:${firstHeading}: not an OEM map; each line holds a record's bytes 3 to 16, then a message`,
    );
  }
  return entries;
}

/** The messages of the lines that fit a record, each followed by the bytes that it labels. */
export function oemMessages(map: OemMap, record: Buffer): string[] {
  const byte = (column: number): number => record[FIRST_BYTE + column] ?? 0;
  const messages = map
    .filter(({ columns }) => columns.every((value, at) => typeof value !== 'number' || value === byte(at)))
    .slice(0, MAX_MATCHES)
    .map(({ columns, message }) => {
      const labelled = columns.flatMap((label, at) =>
        typeof label === 'string' ? `${label} = 0x${byte(at).toString(16)}` : [],
      );
      return [message, ...labelled].join(', ');
    });
  return [...new Set(messages)];
}
