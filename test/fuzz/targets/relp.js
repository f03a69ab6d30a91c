import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { assertOneLine, isRefusal } from '../checks.js';
import { mutatedText } from '../mutate.js';
import { relpTransport } from '../product.js';
import { acceptConnections } from '../sandbox/network.js';

const OPENED = '1 rsp 37 200 OK\nrelp_version=0\ncommands=syslog\n';
const acknowledged = (...numbers) => numbers.map((txnr) => `${txnr} rsp 6 200 OK\n`).join('');
const CONVERSATIONS = [
  OPENED + acknowledged(2, 3, 4),
  OPENED + acknowledged(4, 2, 2, 3, 9),
  `${OPENED}${acknowledged(2)}3 rsp 9 500 error\n${acknowledged(4)}`,
  `${OPENED}${acknowledged(2)}3 rsp 0\n0 serverclose 0\n`,
];

/** Sends three messages, which get the numbers 2 to 4, and hears `stream` in pieces of `size`. */
async function converse(stream, size) {
  const outcome = { confirmed: 0, failure: undefined };
  let socket;
  acceptConnections((accepted) => (socket = accepted));
  const transport = await relpTransport({ transport: 'relp', host: '127.0.0.1', port: 2514 });
  const link = transport.open({
    connected: () => undefined,
    confirm: (count) => (outcome.confirmed += count),
    fail(error) {
      outcome.failure = error;
      link.close();
    },
  });
  link.write(['a', 'b', 'c'].map((text) => Buffer.from(text)));
  await sleep(1);
  for (let at = 0; at < stream.length; at += size) socket.emit('data', stream.subarray(at, at + size));
  const { confirmed, failure } = outcome;
  if (failure && !isRefusal(failure, [Error])) throw failure;
  return { confirmed, failure: failure?.message };
}

export const relpReply = {
  input: fc.record({ text: mutatedText(CONVERSATIONS, ['131073']), size: fc.integer({ min: 1, max: 20 }) }),
  async check({ text, size }) {
    const stream = Buffer.from(text);
    const outcome = await converse(stream, stream.length);
    assertOneLine(outcome.failure ?? '');
    assert.deepEqual(await converse(stream, size), outcome, 'it matters how the stream is cut into pieces');
    for (let txnr = 2; txnr < 2 + outcome.confirmed; txnr++)
      assert.match(
        text,
        new RegExp(`^0*${txnr} rsp \\d+\\s200\\b`, 'm'),
        'confirmed, but never acknowledged',
      );
  },
};
