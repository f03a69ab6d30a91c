import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { decodeRecord, type DecodeContext } from '../../src/decode/decode.js';
import { oemMessages, parseOemMap } from '../../src/decode/oem-map.js';
import { Sensors, sensorsOf } from '../../src/decode/sensors.js';
import { isSensor, type SensorRecord } from '../../src/ipmi/sdr-records.js';
import { parseSdrFile } from '../../src/ipmi/sdr.js';
import { selRecord } from '../decode/records.js';
import { ok, startTestBmc } from '../support/bmc.js';
import { run, start, startDaemon } from '../support/process.js';
import { scratchDir } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { inCorpus, readCorpus } from './support/corpus.js';
import { startIpmiSim } from './support/ipmi-sim.js';

const PREFIX = '127.0.0.1: ';

interface Pair {
  record: Buffer;
  theirs: string;
  ours: string;
  sensor: string | undefined;
}

/** Logs the records on a BMC that Debian's ipmievd and our daemon both watch. */
async function sideBySide(flags: string[], records: Buffer[]): Promise<Pair[]> {
  const login = [...flags, '-C', '3'];
  const dir = scratchDir();
  const log = async (batch: Buffer[]) => {
    const script = join(dir, 'add');
    writeFileSync(script, batch.map((record) => `raw 0x0a 0x44 ${[...record].join(' ')}\n`).join(''));
    expect(await run('ipmitool', [...login, 'exec', script])).toMatchObject({ status: 0 });
  };
  // Debian's repeats the SEL's first record unless it starts with at least two.
  await log([selRecord({}), selRecord({})]);
  const debian = start('/usr/sbin/ipmievd', [...login, 'sel', 'nodaemon']);
  // Only one at a time reads the SDR, because Debian's gives up when its reservation is taken.
  await debian.sees('Waiting for events');
  const daemon = startDaemon([...login, 'sel', 'nodaemon', 'timeout=1', 'format=json', `statedir=${dir}`]);
  await daemon.sees('Waiting for events');

  await log(records);
  const all = (output: () => string, wanted: (line: string) => boolean) =>
    until(
      () => {
        const lines = output().split('\n').slice(0, -1).filter(wanted);
        return lines.length >= records.length ? lines : undefined;
      },
      () => `${records.length} events in:\n${output().slice(-1000)}`,
      120_000,
    );
  const theirs = await all(
    () => debian.stderr,
    (line) => line.startsWith(PREFIX),
  );
  const ours = await all(
    () => daemon.stderr,
    (line) => line.includes('"kind":"sel"'),
  );
  expect([theirs.length, ours.length]).toEqual([records.length, records.length]);
  return records.map((record, index) => {
    const { msg, sensor } = JSON.parse(ours[index]!) as { msg: string; sensor?: string };
    return { record, sensor, theirs: theirs[index]!.slice(PREFIX.length), ours: msg.slice(PREFIX.length) };
  });
}

async function onIpmiSim(sdrFile: string, records: Buffer[]) {
  const { host, port, user, password } = await startIpmiSim({ sdrFile, selCapacity: 4000 });
  return sideBySide(['-I', 'lanplus', '-H', host, '-p', `${port}`, '-U', user, '-P', password], records);
}

function continues({ ours, theirs }: Pair) {
  return ours === theirs || ours.startsWith(`${theirs.replace(/ $/, '')} [`);
}

const uses = (record: Buffer) => record[13]! & 0xf0;

/** Each way in which ipmievd's line can be incomplete or untrue, with what ours must still keep of it. */
const EXCUSES: Record<string, (pair: Pair) => boolean> = {
  'it does not name the sensor': ({ theirs, ours, sensor }) => {
    const [, type, state = ''] = /^(.+) sensor (?:(?:\(0x..\) )?- (.*)|[\da-f]{2})$/.exec(theirs) ?? [];
    return type !== undefined && ours.startsWith(`${type} sensor ${sensor} `) && ours.includes(state);
  },
  'it has no text for the state': ({ theirs, ours }) => {
    const [, named, direction] =
      /^(.+ ) ((?:A|Dea)sserted)$/.exec(theirs) ?? /^(.+ sensor )[\da-f]{2}$/.exec(theirs) ?? [];
    return (
      named !== undefined &&
      new RegExp(`^${named.replace(/[+.]/g, '\\$&')}\\S.* \\[?${direction ?? ''}`).test(ours)
    );
  },
  'its comparison is false': ({ theirs, ours }) => {
    const [, left, sign, right] = /\(Reading (\S+) (.) Threshold (\S+) /.exec(theirs) ?? [];
    const truth = '<=>'[Math.sign(Number(left) - Number(right)) + 1];
    return sign !== truth && continues({ ours, theirs: theirs.replace(` ${sign} `, ` ${truth} `) } as Pair);
  },
  'it shows 0 for a number that the event does not carry': ({ theirs, ours, record }) => {
    const [, head, reading, threshold, unit] =
      /^(.+) \((Reading \S+) . (Threshold \S+) (.+)\)$/.exec(theirs) ?? [];
    const carried = { 0x00: '', 0x40: ` (${reading} ${unit})`, 0x10: ` (${threshold} ${unit})` }[
      uses(record)
    ];
    return carried !== undefined && continues({ ours, theirs: head + carried } as Pair);
  },
  "it reads a vendor's byte as the specification's code": ({ record, ours }) =>
    uses(record) >> 6 === 2 && [0x08, 0x0f, 0x2b].includes(record[10]!) && ours.includes('[data '),
  "it reads PICMG's states into another system": ({ record, ours }) =>
    record[10]! >= 0xf0 && record[12] === 0x6f && ours.includes('[OEM sensor type 0xf'),
};

/** How many lines differ for each reason; a line with no excuse is listed itself. */
function differences(pairs: Pair[]) {
  const counts: Record<string, number> = {};
  for (const pair of pairs.filter((each) => !continues(each))) {
    const excuse = Object.keys(EXCUSES).find((name) => EXCUSES[name]!(pair));
    const key = excuse ?? `${pair.record.toString('hex')}: "${pair.theirs}" became "${pair.ours}"`;
    counts[key] = (counts[key] ?? 0) + 1;
  }
  return counts;
}

function expectOnlyExcusedDifferences(pairs: Pair[]) {
  expect(Object.keys(differences(pairs)).filter((key) => !(key in EXCUSES))).toEqual([]);
}

/** Both directions of each state that the record's masks allow. An event-only record has no masks. */
function everyState(record: SensorRecord, number: number) {
  const threshold = record.eventType === 1;
  const masks =
    record.kind === 'event-only' ? 0 : record.assertionMask | record.deassertionMask | record.readingMask;
  const offsets = [...Array(threshold ? 12 : 15).keys()].filter(
    (bit) => threshold || !masks || masks & (1 << bit),
  );
  return offsets.flatMap((offset) =>
    [false, true].map((deasserted) => {
      const rising = (offset % 2 === 1) !== deasserted;
      const data = threshold
        ? [0x50 | offset, 100 + number / 16 + (rising ? 7 : -7), 100 + number / 16]
        : [offset, 0xff, 0xff];
      return selRecord({ ...record, number, deasserted, data });
    }),
  );
}

describe("beside Debian's ipmievd", () => {
  it.each(['dell-r730.sdr', 'quanta-d51.sdr', 'intel-s2600wtt.sdr'])(
    'names every sensor of %s in every state, and keeps each complete and true line',
    async (sdrFile) => {
      const sensors = parseSdrFile(readCorpus(sdrFile), sdrFile).filter(isSensor).flatMap(sensorsOf);
      const raised = sensors.flatMap(({ record, number, name }) =>
        everyState(record, number).map((bytes) => ({ bytes, name })),
      );
      const pairs = await onIpmiSim(
        sdrFile,
        raised.map(({ bytes }) => bytes),
      );

      expect(pairs.map(({ sensor }) => sensor)).toEqual(raised.map(({ name }) => name));
      expect(pairs.filter(({ ours, sensor }) => !sensor || !ours.includes(sensor))).toEqual([]);
      expect(new Set(pairs.map(({ ours }) => ours)).size).toBe(pairs.length);
      expectOnlyExcusedDifferences(pairs);
    },
  );

  it('keeps its words for every type, state and code, and for OEM records', async () => {
    const range = (count: number) => [...Array(count).keys()];
    const unknown = { number: 0xef };
    const coded = [
      [0x08, 6],
      [0x0f, 0],
      [0x0f, 1],
      [0x0f, 2],
      [0x2b, 1],
      [0x2b, 7],
    ] as const;
    const records = [
      ...[...range(0x2e), 0xc0, 0xf0, 0xf2].flatMap((sensorType) =>
        range(16).map((offset) => selRecord({ ...unknown, sensorType, data: [offset, 0xff, 0xff] })),
      ),
      ...[...range(0x0e), 0x70, 0x7f].flatMap((eventType) =>
        range(16).map((offset) => selRecord({ ...unknown, eventType, data: [offset, 0xff, 0xff] })),
      ),
      ...coded.flatMap(([sensorType, offset]) =>
        range(28).flatMap((code) =>
          [0xc0, 0x80].map((use) => selRecord({ ...unknown, sensorType, data: [use | offset, code, 0xff] })),
        ),
      ),
      // Volt_P12V at every reading, to compare the rounding; then with numbers missing.
      ...range(256).map((raw) =>
        selRecord({ sensorType: 2, number: 0xd2, eventType: 1, data: [0x59, raw, 1] }),
      ),
      ...[0x09, 0x49, 0x19].map((data1) =>
        selRecord({ sensorType: 2, number: 0xd2, eventType: 1, data: [data1, 200, 190] }),
      ),
      Buffer.from('0000df5cd29963370100040000000000', 'hex'),
      Buffer.from('0000e10102030405060708090a0b0c0d', 'hex'),
      Buffer.concat([Buffer.from('0000f02000', 'hex'), Buffer.from('Fatal excep')]),
      Buffer.concat([Buffer.from('0000f02001', 'hex'), Buffer.from('tion')], 16),
    ];
    expectOnlyExcusedDifferences(await onIpmiSim('quanta-d51.sdr', records));
  });

  const memory = (data: number[]) => selRecord({ sensorType: 0x0c, number: 0xef, data });
  const supply = (data: number[]) => selRecord({ sensorType: 0x08, number: 0xef, data });
  const supermicro = [
    memory([0xa0, 0x1a, 0]),
    memory([0xa1, 0x2b, 1]),
    memory([0xa0, 0x3a, 0x81]),
    supply([1, 0xff, 0xff]),
    selRecord({ sensorType: 0xd0, data: [0x80, 1, 0xff] }),
  ];
  const hotSwap = [0, 1, 4, 7].map((state) => selRecord({ sensorType: 0xf0, data: [0xa0 | state, 3, 5] }));
  const machines: [string, number, number, Buffer[]][] = [
    [
      'Dell',
      674,
      0x100,
      [
        memory([0xa0, 0xc0, 0x01]),
        memory([0xa1, 0xc1, 0x30]),
        memory([0xa3, 0x90, 0x80]),
        selRecord({ sensorType: 0x10, data: [0xa0, 0xc2, 0x02] }),
        selRecord({ sensorType: 0x07, data: [0xa0, 0x02, 0x20] }),
        ...[0xa2, 0xa4, 0xa5, 0xaa].flatMap((data1) =>
          [0x83, 0x04].map((where) => selRecord({ sensorType: 0x13, data: [data1, 0x19, where] })),
        ),
        selRecord({ sensorType: 0xc2, number: 0x26, data: [0xa0, 0x19, 0x83] }),
        selRecord({ sensorType: 0xc3, number: 0x27, data: [0xa1, 0x19, 0x04] }),
        supply([0xa1, 1, 2]),
        supply([1, 0xff, 0xff]),
      ],
    ],
    ['Quanta', 7244, 1, [supply([1, 0xff, 0xff]), memory([0xa0, 2, 0x31])]],
    ['Supermicro X8', 10876, 0x0006, supermicro],
    ['Supermicro X9', 10876, 0x0635, supermicro],
    ['Supermicro X10', 10876, 0x0824, supermicro],
    ['Supermicro X11', 10876, 0x0917, supermicro],
    [
      'PICMG',
      27768,
      1,
      [...hotSwap, ...[0xf1, 0xf2].map((sensorType) => selRecord({ sensorType, data: [1, 0xff, 0xff] }))],
    ],
  ];

  it("keeps what it adds for a vendor's machine or a crate", async () => {
    await Promise.all(
      machines.map(async ([name, manufacturer, product, records]) => {
        const bmc = await startTestBmc({ identity: { manufacturer, product }, picmg: name === 'PICMG' });
        // ipmievd asks a Supermicro for its board ID, which is its product ID.
        bmc.on({ netFn: 0x30, command: 0x21 }, () => ok(product & 0xff, product >> 8));
        expect.soft(differences(await sideBySide(bmc.flags, records)), name).toEqual({});
      }),
    );
  });
});

describe('published records', () => {
  const MEANINGS: Record<string, [RegExp, Partial<DecodeContext>?]> = {
    "the BMC's own LAN link came up": [/Dedicated LAN link up.*Asserted.*0xd0/, { manufacturer: 10876 }],
    'power supply present': [/^Power Supply .*Presence detected.*Asserted/],
    'a voltage fell through its lower critical': [/^Voltage .*Lower Critical going low.*Asserted/],
    'finished booting from C:': [/^OS Boot .*C: boot completed.*owner 0x41/],
    'the event log was cleared': [/SEL - Log area reset\/cleared Asserted/],
    'chassis intrusion, asserted': [/Intrusion - General Chassis intrusion Asserted/],
    'chassis intrusion, deasserted': [/Intrusion - General Chassis intrusion Deasserted/],
    'session audit, offset 2': [/^Session Audit .*Invalid Username or Password/],
    'first of a pair': [/Timestamp Clock Sync.*first of pair/],
    'second of a pair': [/Timestamp Clock Sync.*second of pair/],
    'fell through lower non-critical': [
      /^Temperature .*Lower Non-critical going low.*reading 0x2e.*threshold 0x33/,
    ],
    'correctable ECC on memory module 4': [/Correctable ECC.*memory module 4\]/],
    'PICMG module hot swap': [/^Module Hot Swap .*owner 0x7e.*OEM event type 0x7f/, { picmg: true }],
    'timestamped OEM record DFh': [/^IPMI Event OEM Record df \[Microsoft\] \[data 040000000000\]/],
  };
  const readRows = () =>
    readCorpus('sel-records.tsv')
      .toString()
      .trim()
      .split('\n')
      .slice(1)
      .map((row) => row.split('\t') as [string, string, string]);
  const rows = inCorpus('sel-records.tsv') ? readRows() : [];

  it('has published records to decode', () => expect(readRows()).not.toEqual([]));

  it.each(rows)('decodes %s from %s as: %s', (bytes, origin, meaning) => {
    const [pattern, machine] = Object.entries(MEANINGS).find(([words]) => meaning.includes(words))![1];
    const dump = origin === 'Dell' ? readCorpus('dell-r730.sdr') : Buffer.alloc(0);
    const context = { sensors: new Sensors(dump), timezone: 'UTC', utc: true, ...machine };
    expect(decodeRecord(Buffer.from(bytes, 'hex'), context).text).toMatch(pattern);
  });

  it("reads Debian's IBM map, and finds the one line that fits", () => {
    const path = '/usr/share/ipmitool/oem_ibm_sel_map';
    const text = readFileSync(path, 'latin1');
    const map = parseOemMap(text, path);
    expect(map).toHaveLength(text.trim().split('\n').length);
    expect(oemMessages(map, Buffer.from('0100c100000060020000030102070000', 'hex'))).toEqual([
      'Scalability link up, Chassis Number = 0x2, Scalability Port Number = 0x7',
    ]);
  });
});
