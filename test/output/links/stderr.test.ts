import { expect, test } from 'vitest';
import { ROOT, start } from '../../support/process.js';
import { until } from '../../support/wait.js';
import { event, numbersIn, upTo } from '../support.js';

/** Runs `script` beside an output on stderr. The position is printed on stdout, 20 times a second. */
function startWriter(format: string, script: string) {
  const program = `
    import { startOutput } from '${ROOT}dist/output/index.js';
    const entries = [];
    let wake;
    const cursor = {
      position: 0,
      read: async (seq, limit) => entries.slice(seq, seq + limit),
      advance: async (seq) => (cursor.position = seq),
      onAppend: (listener) => ((wake = listener), () => {}),
    };
    function add(count) {
      while (count--) {
        const seq = entries.length + 1;
        entries.push({ seq, event: { ...${JSON.stringify(event(1))}, msg: 'bmc1: event ' + seq } });
      }
      wake();
    }
    const hooks = { down: (cause) => console.log('down: ' + cause), up() {} };
    const output = await startOutput({ transport: 'stderr', format: '${format}' }, cursor, hooks);
    const ticker = setInterval(() => console.log('at ' + cursor.position), 50);
    ${script}`;
  return start(process.execPath, ['--input-type=module', '-e', program]);
}

const SHORT_RUN = `output.say('info', 'first'); add(1); output.say('err', 'last');
  await output.close(20000); clearInterval(ticker);`;

const positions = (stdout: string) => [...stdout.matchAll(/at (\d+)\n/g)].map((match) => Number(match[1]));

test('text is exactly the lines, in the order they came', async () => {
  const writer = startWriter('text', SHORT_RUN);
  expect(await writer.exited).toBe(0);
  expect(writer.stderr).toBe('first\nbmc1: event 1\nlast\n');
});

test('with JSON every line is an object, and only events have a kind', async () => {
  const writer = startWriter('json', SHORT_RUN);
  await writer.exited;
  const lines = writer.stderr.trimEnd().split('\n');
  expect(lines.map((line) => JSON.parse(line))).toEqual([
    { severity: 'info', msg: 'first', received: expect.any(String) },
    expect.objectContaining({ kind: 'sel', msg: 'bmc1: event 1' }),
    { severity: 'err', msg: 'last', received: expect.any(String) },
  ]);
});

test('a blocked pipe holds the position but not the process', async () => {
  const writer = startWriter('text', 'add(50000)');
  writer.child.stderr!.pause();
  await until(() => positions(writer.stdout).length > 10);
  expect(positions(writer.stdout).at(-1)).toBeLessThan(50_000);
  writer.child.stderr!.resume();
  await writer.sees('event 50000\n');
  expect(numbersIn(writer.stderr)).toEqual(upTo(50_000));
});

test('a closed pipe is an outage, and nothing counts as delivered', async () => {
  const writer = startWriter('text', 'add(3)');
  writer.child.stderr!.destroy();
  await writer.sees(/down: the reader has gone\nat/);
  expect(Math.max(...positions(writer.stdout))).toBe(0);
});
