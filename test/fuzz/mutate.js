// Valid inputs with a few changes get much further into a parser than random ones.
import fc from 'fast-check';

export const byte = fc.oneof(
  fc.nat(0xff),
  fc.constantFrom(0, 1, 2, 0x0f, 0x20, 0x7f, 0x80, 0xc0, 0xfe, 0xff),
);

export function bytes(minLength, maxLength = minLength) {
  return fc.array(byte, { minLength, maxLength, size: 'max' }).map((array) => Buffer.from(array));
}

/** One of the values, each as likely as the next. */
export const oneOf = (values) => fc.noBias(fc.constantFrom(...values));

/** Each takes a list, a place within it, and an item. */
const CHANGES = {
  set: (items, at, item) => items.toSpliced(at, 1, item),
  insert: (items, at, item) => items.toSpliced(at, 0, item),
  remove: (items, at) => items.toSpliced(at, 1),
  cut: (items, at) => items.slice(0, at),
  fill: (items, at, item) => items.map((old, index) => (index >= at && index < at + 4 ? item : old)),
  repeat: (items, at) => [...items.slice(0, at + 8), ...items.slice(at)],
  flip: (items, at, item) => items.map((old, index) => (index === at ? old ^ (1 << (item % 8)) : old)),
};

function editsOf(kinds, item, maxLength) {
  const edit = fc.record(
    { kind: oneOf(kinds), at: fc.noBias(fc.nat(9999)), item },
    { noNullPrototype: true },
  );
  return fc.array(edit, { maxLength });
}

function applied(items, edits) {
  return edits.reduce((list, { kind, at, item }) => CHANGES[kind](list, at % (list.length + 1), item), items);
}

/** Changes for `edited`, when the bytes are not known until the case runs. */
export const edits = editsOf(['set', 'set', 'flip', ...Object.keys(CHANGES)], byte, 4);

export const edited = (original, changes) => Buffer.from(applied([...original], changes));

/** What `samples` gives, with some bytes changed, added or removed. */
export function mutatedBytes(samples, changes = edits) {
  return fc.tuple(samples, changes).map(([sample, list]) => edited(sample, list));
}

/** Many changes, none of which moves a field. */
export const overwrites = editsOf(['set', 'set', 'flip', 'fill'], byte, 12);

// prettier-ignore
const AWKWARD = [
  '', ' ', '\t', '\n', '\r', '\r\n', '\0', '\x1b[2J', '\u0085', '\u00a0', '\u2028', '\u202e', '\ufeff', '\ufffd',
  'é', 'İ', 'ß', '１', '\ufdfa', '😀', '"', "'", '""', '\\', '#', ',', ';', ':', '=', '-', '--', '.', '..', '/', '~/', '%',
  '%00', '%zz', '$', '$&', '*', '?', '&', '@', '+', '[', ']', '{', '}', '(', ')', '0', '1', '-1', '08', '0x', '0xff',
  '0x100', '255', '256', '65536', '4294967296', '1e999', '0.0001', '9'.repeat(400),
  'null', 'true', 'off', 'a'.repeat(300), ' '.repeat(1500),
];
/** A lookup in a plain object finds these. */
const INHERITED = ['__proto__', 'constructor'];
const LIST_CHANGES = ['set', 'set', 'set', 'insert', 'insert', 'remove', 'remove', 'repeat', 'cut'];

const tokensOf = (text) => text.match(/\w+|[^]/gu) ?? [];

function pieces(own) {
  const often = (values) => ({ weight: 3, arbitrary: oneOf(values) });
  return fc.oneof(often(AWKWARD), often(own), oneOf(INHERITED), fc.string({ unit: 'binary', maxLength: 3 }));
}

/** One of the texts with some tokens changed: to others of the texts, to `words`, or to awkward ones. */
export function mutatedText(samples, words = []) {
  const piece = pieces([...new Set(samples.flatMap(tokensOf)), ...words]);
  return fc
    .tuple(oneOf(samples), editsOf(LIST_CHANGES, piece, 3))
    .map(([sample, changes]) => applied(tokensOf(sample), changes).join(''));
}

/** One of the command lines, as arguments, with some of them changed. No argument can hold a NUL. */
export function mutatedWords(lines) {
  const samples = lines.map((line) => line.split(' '));
  const word = fc.oneof(pieces(samples.flat()), mutatedText(samples.flat()));
  return fc
    .oneof(
      fc.tuple(oneOf(samples), editsOf(LIST_CHANGES, word, 2)).map(([words, list]) => applied(words, list)),
      mutatedText(lines).map((line) => line.split(' ')),
    )
    .map((words) => words.map((each) => each.replaceAll('\0', '')));
}

export const ENCODINGS = {
  utf8: (text) => Buffer.from(text),
  utf8WithMark: (text) => Buffer.from(`\ufeff${text}`),
  utf16: (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  utf16BigEndian: (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
};

/** The bytes of a file with such a text. Now and then it is in another encoding, or damaged. */
export function savedText(texts) {
  const encoders = [...Object.values(ENCODINGS), (text) => Buffer.from(text, 'utf16le')];
  const encoded = fc.tuple(texts, oneOf(encoders)).map(([text, encode]) => encode(text));
  return fc.oneof({ weight: 6, arbitrary: texts.map(ENCODINGS.utf8) }, encoded, mutatedBytes(encoded));
}
