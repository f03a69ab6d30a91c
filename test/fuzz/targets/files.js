// The files that users write or bring, apart from the config file.
import assert from 'node:assert/strict';
import { isIP } from 'node:net';
import fc from 'fast-check';
import { assertOneLine } from '../checks.js';
import { layout, runCtl } from '../ctl.js';
import { ENCODINGS, mutatedBytes, mutatedText, oneOf, savedText } from '../mutate.js';
import * as product from '../product.js';
import { selRecord } from '../samples.js';
import { scratchFile } from '../sandbox/files.js';

const { ConfigError, readTextFile } = product;
const TEXT_FILE = { what: 'file', maxBytes: 4096 };
const texts = mutatedText(['user: é\r\npassword: secret\r', 'one\n\ntwo\n']);

export const textFile = {
  input: savedText(texts),
  refusals: [ConfigError],
  check(content) {
    const text = readTextFile(scratchFile('text', content), TEXT_FILE);
    assert(!text.includes('\0') && !text.includes('\r') && !text.startsWith('\ufeff'));
  },
};

export const textEncoding = {
  input: fc.record({
    // With a NUL, the bytes could as well be another text in UTF-16.
    text: texts.filter((text) => !text.includes('\0')),
    encoding: oneOf(Object.keys(ENCODINGS)),
  }),
  check({ text, encoding }) {
    const read = readTextFile(scratchFile('text', ENCODINGS[encoding](text)), TEXT_FILE);
    assert.equal(read, text.replace(/^\ufeff+/, '').replace(/\r\n?/g, '\n'));
  },
};

const MAP_LINE =
  '"0xC1","XX","XX","XX","XX","XX","XX","XX","0x0A","0x00","Bay","R","R","0x00","Door ""A"", open"';
const MAPPED_RECORD = Buffer.from('0100c1257d93650200000a0007000000', 'hex');

export const oemMap = {
  input: mutatedText([
    `${MAP_LINE}\n${MAP_LINE.replace('Bay', '0x07')}\n`,
    `# ours\r\nType;Byte 4\r\n${MAP_LINE.replaceAll('"', '').replaceAll(',', ';').replace('; ', ', ')};;\r\n`,
    MAP_LINE.replaceAll('","', '"\t"'),
  ]),
  refusals: [Error],
  check(text) {
    const context = { sensors: new product.Sensors(Buffer.alloc(0)), timezone: 'UTC', utc: true };
    assertOneLine(
      product.decodeRecord(MAPPED_RECORD, { ...context, oemMap: product.parseOemMap(text, 'map') }).text,
    );
  },
};

export const eventFile = {
  input: savedText(
    mutatedText([
      '# saved\n0x04 0x01 0x30 0x01 0x09 0xff 0xff # Temperature #0x30\r\n\n4 2 96 1 2 0377 255\n',
    ]),
  ),
  refusals: [ConfigError],
  check(content) {
    for (const message of product.readEventFile(scratchFile('events', content)))
      assert.equal(message.length, 7);
  },
};

export const selFile = {
  input: fc.record({
    content: mutatedBytes(fc.array(selRecord, { maxLength: 4 }).map((records) => Buffer.concat(records))),
    layout,
  }),
  refusals: [ConfigError],
  check: ({ content, layout }) => runCtl(['sel', 'readraw', scratchFile('sel', content)], layout),
};

/** The file's commands are looked at, and not run. */
export const execFile = {
  input: savedText(
    mutatedText(
      [
        `# nightly\nset csv 1\nsel list last 5 # new\r\nsensor get "Inlet Temp" '12V'\necho done\nexec inner\n`,
      ],
      ['commands', 'verbose', 'exec commands\n'],
    ),
  ),
  refusals: [ConfigError],
  async check(content) {
    scratchFile('inner', 'mc info\nset verbose\n');
    const dispatched = [];
    const dispatch = async ({ words }) => {
      dispatched.push(words);
      return 0;
    };
    // `echo` prints whatever the user wrote.
    assert.equal(
      await runCtl(['exec', scratchFile('commands', content)], { dispatch, print: () => undefined }),
      0,
    );
    for (const [first, ...rest] of dispatched) {
      assert.doesNotMatch(first, /^(exec|set|echo)$/i);
      assert.doesNotMatch([first, ...rest].join(' '), /[\r\n\ufffd]/);
    }
  },
};

export const nameFiles = {
  input: fc.tuple(
    mutatedText([
      '127.0.0.1 localhost # us\n::1\tlocalhost ip6-localhost\n192.0.2.7 BMC1 bmc1.example.org\n',
    ]),
    mutatedText(['domain example.org\nsearch a.example b.example\nnameserver 192.0.2.1\n']),
  ),
  check([hostsFile, resolvConf]) {
    const { hosts, searchDomains } = product.parseNameFiles(hostsFile, resolvConf);
    for (const address of [...hosts.values()].flat()) assert(isIP(address));
    for (const domain of searchDomains) assert.match(domain, /^\S+$/);
  },
};
