import { describe, expect, onTestFinished, test, vi } from 'vitest';
import type { WatchSettings } from '../../../src/config/settings.js';
import type { Finding } from '../../../src/decode/event.js';
import { createClient } from '../../../src/index.js';
import { CardWatcher } from '../../../src/sources/registers/card-watcher.js';
import { startRegisterWatches, type RegisterSink } from '../../../src/sources/registers/watches.js';
import { Cmd, Code, faults, startTestHub, type TestHub } from '../../support/bmc.js';
import { sleep, until } from '../../support/wait.js';
import { cardOf, watchOf } from './settings.js';

const YEARLY = '0 0 1 1 *';

class MemorySink implements RegisterSink {
  readonly stored = new Map<string, string>();
  readonly findings: Finding[] = [];
  readonly observed: [string, readonly number[] | undefined][] = [];
  readonly errors: unknown[] = [];
  full = false;

  load = (key: string): unknown => JSON.parse(this.stored.get(key) ?? 'null');
  observe = (_: string, watch: string, values?: readonly number[]) =>
    void this.observed.push([watch, values]);
  mayAsk = () => true;
  failed = (error: unknown) => void this.errors.push(error);

  async commit(key: string, state: unknown, findings: readonly Finding[]) {
    if (this.full) return false;
    this.stored.set(key, JSON.stringify(state));
    this.findings.push(...findings);
    return true;
  }

  /** Such as `temp first` or `card-unreachable`. */
  get words() {
    return this.findings.map(({ fields }) =>
      [fields.watch, fields.condition ?? fields.status].join(' ').trim(),
    );
  }

  sees = (word: string) => until(() => this.words.includes(word), word);

  /** Waits until so many more reads have ended, well or badly. */
  async reads(count: number) {
    const wanted = this.observed.length + count;
    await until(() => this.observed.length >= wanted);
  }
}

/** The same, with "every second" coming ten times as often. */
const startHurried: typeof startRegisterWatches = (client, [card], sink) => {
  const watcher = new CardWatcher(client, card!, sink);
  const timer = setInterval(() => watcher.tick(watchOf({}).schedule), 100);
  watcher.tick();
  const stop = () => {
    clearInterval(timer);
    return Promise.resolve(watcher.stop());
  };
  return Promise.resolve({ stop });
};

async function watch(
  hub: TestHub,
  watches: Partial<WatchSettings>[],
  sink = new MemorySink(),
  start = startHurried,
) {
  const client = await createClient({ ...hub.connection, replyTimeout: 0.3, attempts: 3 });
  const running = await start(client, [cardOf(watches)], sink);
  const stop = async () => {
    await running.stop();
    await client.close();
  };
  onTestFinished(stop);
  return { sink, stop };
}

const readsOf = (register: number, fault: Parameters<typeof faults.when>[1]) =>
  faults.when(({ data }) => data[2] === register, fault);

test('each thing is reported once, in one session, and nothing is written', async () => {
  const hub = await startTestHub();
  const watches = [{ above: 70 }, { name: 'clocks', register: 9, mask: 0x0f }];
  const { sink } = await watch(hub, watches, undefined, startRegisterWatches);
  await sink.sees('clocks first');
  hub.dtc.registers[0x0c] = 80;
  hub.dtc.registers[0x09] = 0x7f;
  await sink.sees('temp above');
  await sink.reads(2);
  expect(sink.words).toEqual(['temp first', 'clocks first', 'temp above']);
  expect(Object.fromEntries(sink.observed)).toEqual({ temp: [80], clocks: [0x0f] });
  expect(hub.dtc.requests.every(({ command }) => command === 0x01)).toBe(true);
  expect(hub.sessions.logins).toBe(1);
});

test('a change during a restart is reported, and a standing alarm is not repeated', async () => {
  const hub = await startTestHub();
  const watches = [{ above: 40 }, { name: 'clocks', register: 9 }].map((each) => ({
    ...each,
    schedule: YEARLY,
  }));
  const { sink, stop } = await watch(hub, watches);
  await sink.sees('clocks first');
  await stop();
  hub.dtc.registers[0x09] = 0xfb;
  await watch(hub, watches, sink);
  await sink.sees('clocks changed');
  expect(sink.words).toEqual(['temp above', 'clocks first', 'clocks changed']);
  expect(sink.findings[2]?.fields).toMatchObject({ previous: 0xff, value: 0xfb });
});

test('a wide value that changes between its bytes is not reported torn', async () => {
  const hub = await startTestHub();
  hub.dtc.registers.writeUInt16LE(0x00ff, 0x20);
  hub.dtc.afterRead = () => hub.dtc.registers.writeUInt16LE(0x0100, 0x20);
  const { sink } = await watch(hub, [{ register: 0x20, width: 16 }]);
  await sink.sees('temp first');
  expect(sink.findings[0]?.fields.value).toBe(0x0100);
});

describe('an outage is one event, and its end another', () => {
  test.for([
    ['the card is pulled', (hub: TestHub) => hub.carrier.on(Cmd.sendMessage, faults.refuseWith(0x83))],
    ['the card is silent', (hub: TestHub) => hub.dtc.push(faults.dropRequest)],
    [
      'the hub reboots',
      (hub: TestHub) => {
        hub.goDown();
        hub.reboot();
        return () => hub.goUp();
      },
    ],
  ] as const)('when %s', async ([, begin]) => {
    const hub = await startTestHub();
    const { sink } = await watch(hub, [{}, { name: 'b' }, { name: 'rare', register: 9, schedule: YEARLY }]);
    await sink.sees('rare first');
    const end = begin(hub);
    await until(() => sink.errors.length >= 2);
    expect(Object.fromEntries(sink.observed)).toEqual({ temp: undefined, b: undefined, rare: undefined });
    hub.dtc.registers[0x09] = 0;
    end();
    await sink.sees('rare changed');
    expect(sink.words.slice(3)).toEqual(['card-unreachable', 'card-reachable', 'rare changed']);
    expect(sink.findings[3]).toMatchObject({ kind: 'status', severity: 'err', fields: { card: 'dtc1' } });
  });

  test('across a restart', async () => {
    const hub = await startTestHub();
    const end = hub.carrier.on(Cmd.sendMessage, faults.refuseWith(0x83));
    const { sink, stop } = await watch(hub, [{}]);
    await sink.sees('card-unreachable');
    await stop();
    await watch(hub, [{}], sink);
    await sink.reads(1);
    end();
    await sink.sees('temp first');
    expect(sink.words).toEqual(['card-unreachable', 'card-reachable', 'temp first']);
  });
});

test('a refused register is reported once, and the other watches go on', async () => {
  const hub = await startTestHub();
  const end = hub.dtc.push(readsOf(0x30, faults.refuseWith(Code.outOfRange)));
  const { sink } = await watch(hub, [{ name: 'bad', register: 0x30 }, {}]);
  await sink.reads(4);
  end();
  await sink.sees('bad first');
  expect(sink.words).toEqual(['bad register-unreadable', 'temp first', 'bad register-readable', 'bad first']);
});

test('one register that always times out does not make the card flap', async () => {
  const hub = await startTestHub();
  hub.dtc.push(readsOf(0x30, faults.refuseWith(Code.timeout)));
  const { sink } = await watch(hub, [{}, { name: 'bad', register: 0x30 }]);
  await until(() => sink.errors.length >= 4);
  expect(sink.words).toEqual(['temp first', 'card-unreachable', 'card-reachable', 'bad register-unreadable']);
});

test('on a full disk nothing advances, and the change is reported when there is room', async () => {
  const hub = await startTestHub();
  const { sink } = await watch(hub, [{}]);
  await sink.sees('temp first');
  sink.full = true;
  hub.dtc.registers[0x0c] = 50;
  await until(() => sink.observed.at(-1)?.[1]?.[0] === 50);
  sink.full = false;
  await sink.sees('temp changed');
  expect(sink.findings[1]?.fields).toMatchObject({ previous: 45, value: 50 });
});

test('nothing is sent while the host waits out a rejected login', async () => {
  const hub = await startTestHub();
  const sink = new MemorySink();
  const mayAsk = vi.spyOn(sink, 'mayAsk').mockReturnValue(false);
  await watch(hub, [{}], sink);
  await until(() => mayAsk.mock.calls.length >= 2);
  expect(hub.datagramCount).toBe(0);
  mayAsk.mockRestore();
  await sink.sees('temp first');
});

test('a watch that may not be read is not shown as read, and is read as soon as it may be', async () => {
  const hub = await startTestHub();
  const client = await createClient(hub.connection);
  const sink = new MemorySink();
  const watcher = new CardWatcher(client, cardOf([{ schedule: YEARLY }]), sink);
  onTestFinished(() => client.close());
  onTestFinished(() => watcher.stop());
  watcher.tick();
  await sink.sees('temp first');
  sink.mayAsk = () => false;
  watcher.tick();
  expect(sink.observed.at(-1)).toEqual(['temp', undefined]);
  hub.dtc.registers[0x0c] = 50;
  sink.mayAsk = () => true;
  await sink.sees('temp changed');
});

test('a read that outlasts its schedule never overlaps itself, and a stalled process prints nothing', async () => {
  const printers = (['info', 'warn', 'error'] as const).map((name) => vi.spyOn(console, name));
  onTestFinished(() => void vi.restoreAllMocks());
  const hub = await startTestHub({ delayMs: 30 });
  const { sink } = await watch(hub, [{ register: 0x20, count: 40 }], undefined, startRegisterWatches);
  await sink.reads(1);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2200);
  await sink.reads(1);
  // A request that was sent again shows twice in a row.
  const asked = hub.dtc.requests.map(({ data }) => data[2]!).filter((each, at, all) => each !== all[at - 1]);
  expect(asked).toEqual(asked.map((_, at) => 0x20 + (at % 40)));
  for (const printer of printers) expect(printer).not.toHaveBeenCalled();
});

test('stopping in mid-read reports nothing', async () => {
  const hub = await startTestHub();
  hub.dtc.push(faults.dropRequest);
  const { sink, stop } = await watch(hub, [{}], undefined, startRegisterWatches);
  await until(() => hub.dtc.requestCount > 0);
  await stop();
  await sleep(50);
  expect([sink.findings, sink.errors]).toEqual([[], []]);
});
