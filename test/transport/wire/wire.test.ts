import { createDecipheriv, createHmac } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeCompletion } from '../../../src/ipmi/completion.js';
import { decodeFrame, encodeFrame } from '../../../src/ipmi/ipmb.js';
import { dumpDatagram } from '../../../src/transport/dump.js';
import { ReplayWindow } from '../../../src/transport/session/replay-window.js';
import { PayloadCipher } from '../../../src/transport/wire/aes.js';
import { hmacSigner } from '../../../src/transport/wire/digest.js';
import { decodeLanPacket, hasValidAuthCode } from '../../../src/transport/wire/lan-packet.js';
import { decodeLanplusPacket, UNPROTECTED } from '../../../src/transport/wire/lanplus-packet.js';
import { md2 } from '../../../src/transport/wire/md2.js';

const bytes = (maxLength: number) =>
  fc.uint8Array({ maxLength, size: 'max' }).map((array) => Buffer.from(array));

test.each([
  ['', '8350e5a3e24c153df2275c9f80692773'],
  ['abc', 'da853b0d3f88d99b30283a69e6ded6bb'],
  ['1234567890'.repeat(8), 'd5976f79d83d3a0dc9806c3c66f3efd8'],
])('MD2 of "%s" is as RFC 1319 says', (text, digest) => {
  expect(md2(Buffer.from(text)).toString('hex')).toBe(digest);
});

test("our HMAC is OpenSSL's", () => {
  fc.assert(
    fc.property(fc.constantFrom('md5', 'sha1', 'sha256'), bytes(64), bytes(300), (name, key, data) => {
      const expected = createHmac(name, key).update(data).digest('binary');
      expect(hmacSigner(name, key)(data, 0, data.length)).toBe(expected);
    }),
  );
});

test('each packet of a long-lived cipher stands alone, with an IV of its own', () => {
  const key = Buffer.from('0123456789abcdef');
  const [sender, receiver] = [new PayloadCipher(key), new PayloadCipher(key)];
  const ivs = new Set<string>();
  fc.assert(
    fc.property(bytes(80), bytes(80), (payload, junk) => {
      const sealed = sender.encrypt(payload);
      expect(ivs).not.toContain(sealed.toString('hex', 0, 16));
      ivs.add(sealed.toString('hex', 0, 16));
      const fresh = createDecipheriv('aes-128-cbc', key, sealed.subarray(0, 16)).setAutoPadding(false);
      expect(fresh.update(sealed.subarray(16)).subarray(0, payload.length)).toEqual(payload);
      receiver.decrypt(junk);
      expect(receiver.decrypt(sealed)).toEqual(payload);
    }),
  );
});

test('a frame is read as ipmitool writes it, and refused with any byte changed', () => {
  const written = Buffer.from('2018c88104380e0431', 'hex');
  const data = Buffer.from([0x0e, 0x04]);
  const frame = { to: 0x20, toLun: 0, netFn: 6, from: 0x81, fromLun: 0, sequence: 1, command: 0x38, data };
  expect(decodeFrame(written)).toEqual(frame);
  expect(encodeFrame(frame)).toEqual(written);
  for (const at of written.keys())
    expect(decodeFrame(Buffer.from(written.with(at, written.readUInt8(at) ^ 1)))).toBeUndefined();
});

test('no bytes after an RMCP header make a decoder throw', () => {
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 6 }), bytes(60), (format, rest) => {
      const datagram = Buffer.from([6, 0, 0xff, 7, format, ...rest]);
      const packet = decodeLanPacket(datagram);
      if (packet) expect(hasValidAuthCode(packet, Buffer.from('0123456789abcdef'))).toBe(format === 0);
      expect(decodeLanplusPacket(datagram, UNPROTECTED)?.payload.length ?? 0).toBeLessThan(datagram.length);
      expect(dumpDatagram(datagram)).toMatch(/^0600ff07/);
    }),
    { numRuns: 2000 },
  );
});

test.each([
  ['rising', [5, 6], 7, 6],
  ['rising after a loss', [5, 9], 20, 8],
  ['wrapping', [0xfffffffe, 0xffffffff], 1, 0xfffffffe],
  ['byte-swapped', [0xfe000000, 0xff000000], 0x00010000, 0xfe000000],
  ['starting with a stray 0', [0, 7000, 7001], 7002, 0],
])('the replay window follows numbers that are %s', (_, seen, fresh, stale) => {
  const window = new ReplayWindow();
  for (const sequence of seen) window.advance(sequence);
  expect([window.isFresh(fresh), window.isFresh(stale)]).toEqual([true, false]);
});

test('the replay window tolerates a BMC that does not count', () => {
  const window = new ReplayWindow();
  for (const sequence of [0, 0, 0]) window.advance(sequence);
  expect(window.isFresh(0)).toBe(true);
});

test("completion codes have ipmitool's words", () => {
  expect([0xc1, 0x8a].map(describeCompletion)).toEqual(['Invalid command', 'Unknown (0x8A)']);
});
