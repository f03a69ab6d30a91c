// ipmievctl beside Debian's ipmitool, on OpenIPMI's simulator with real machines' repositories.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { isReadable, type Readable } from '../../src/ctl/ipmitool/sensor/reader.js';
import { parseSdr } from '../../src/ipmi/sdr.js';
import { SERVER_FRU } from '../../src/sim/fru.js';
import { eventRecord, oemRecord } from '../support/bmc.js';
import { bothTools, withoutTimestamps } from './ctl-support.js';
import { readCorpus } from './support/corpus.js';
import { startIpmiSim } from './support/ipmi-sim.js';

const REPOSITORIES = ['dell-r730.sdr', 'quanta-d51.sdr', 'intel-s2600wtt.sdr'];
const OFFSETS = [...Array(15).keys()];

/** The BMC's own sensors, each once. */
function ownSensors(sdrFile: string) {
  const records = parseSdr(readCorpus(sdrFile)).filter(isReadable);
  const own = records.filter(({ owner, lun, number }) => owner === 0x20 && lun === 0 && number !== 0xff);
  return own.filter((record) => own.find(({ number }) => number === record.number) === record);
}

/** Gives a sensor its thresholds, and a reading or states that vary with its number. */
function sensorCommands(record: Readable) {
  const { number, readingMask } = record;
  const sensor = `0x20 0 ${number}`;
  const masks = [record.assertionMask, record.deassertionMask]
    .map((mask) => OFFSETS.map((bit) => (mask >> bit) & 1).join(''))
    .join(' ');
  const commands = [
    `sensor_add ${sensor} ${record.sensorType} ${record.eventType}`,
    `sensor_set_event_support ${sensor} enable scanning per-state ${masks} ${masks}`,
  ];
  if (record.eventType !== 1) {
    const asserted = OFFSETS.filter((bit) => (readingMask >> bit) & 1 && (number + bit) % 3);
    return [...commands, ...asserted.map((bit) => `sensor_set_bit ${sensor} ${bit} 1 0`)];
  }
  if (record.kind === 'full') {
    const { unr, ucr, unc, lnr, lcr, lnc } = record.thresholds;
    const readable = (readingMask & 0x3f).toString(2).padStart(6, '0');
    commands.push(
      `sensor_set_threshold ${sensor} settable ${readable} ${unr} ${ucr} ${unc} ${lnr} ${lcr} ${lnc}`,
    );
  }
  return [...commands, `sensor_set_value ${sensor} ${(number * 37) & 0xff} 0`];
}

/** Every seventh sensor is left out, and so has no reading. */
async function startMachine(sdrFile: string) {
  const sensors = ownSensors(sdrFile);
  const fru = `mc_add_fru_data 0x20 0 ${SERVER_FRU.length} data ${[...SERVER_FRU].join(' ')}`;
  const extraEmu = [fru, ...sensors.filter(({ number }) => number % 7 !== 6).flatMap(sensorCommands)].join(
    '\n',
  );
  const sim = await startIpmiSim({ sdrFile, extraEmu });
  return { sim, sensors, ...bothTools(sim) };
}

describe.each(REPOSITORIES)('with %s', (sdrFile) => {
  test('sensors and records are listed as ipmitool lists them', async () => {
    const { same, sameScript, sensors } = await startMachine(sdrFile);
    expect(await same('sdr')).toMatch(/degrees C +\| ok/);
    const kinds = ['all', 'full', 'compact', 'event', 'mcloc', 'fru', 'generic'];
    const named = sensors.filter((_, index) => index % 9 === 0).map(({ name }) => `"${name}"`);
    const script = [
      'sensor list',
      ...['get', 'reading'].flatMap((verb) => named.map((name) => `sensor ${verb} ${name}`)),
      ...kinds.map((kind) => `sdr list ${kind}`),
      ...named.map((name) => `sdr get ${name}`),
      'sdr elist all',
      'sdr type Temperature',
      'sdr type "power supply"',
      'sdr type 0x0c',
      'sdr entity 7',
      'sdr entity 10.1',
    ];
    for (const flags of ['', '-c', '-v', '-c -v']) await sameScript(script, flags);
    expect(await same('fru print')).toContain('Simulated board');
  });

  test('an event of each sensor is listed as ipmitool lists it', async () => {
    const { sim, sensors, same, sameScript } = await startMachine(sdrFile);
    const chosen = sensors.filter((_, index) => index % 3 === 0);
    const adds = chosen.map(({ number, sensorType, eventType, assertionMask }, index) => {
      const offset = OFFSETS.find((bit) => (assertionMask >> bit) & 1) ?? 0;
      const deasserted = index % 2 === 1;
      const data = eventType === 1 ? [0x59, deasserted ? 0x30 : 0x70, 0x50] : [offset];
      return `raw 0x0a 0x44 ${eventRecord({ sensor: number, sensorType, eventType, data, deasserted }).join(' ')}`;
    });
    await sameScript(adds, '', () => '');
    for (const type of [0xc1, 0xe1, 0xf0]) await sim.addRecord(oemRecord(type, Buffer.from(' \0Oops'), 343));
    expect((await same('sel elist')).split('\n').length).toBeGreaterThan(2 * chosen.length);
    const lists = [
      'sel info',
      'sel list',
      'sel list 3',
      'sel list first 2',
      'sel list last 4',
      'sel elist last 9',
    ];
    for (const flags of ['', '-c', '-v']) await sameScript(lists, flags, withoutTimestamps);
    await same(`sel get ${chosen.map((_, index) => index + 1).join(' ')}`, withoutTimestamps);
  });

  test("each tool reads the other's dump of the repository", async () => {
    const { dir, theirs, ours, same } = await startMachine(sdrFile);
    expect((await ours('sdr dump ours')).stdout).toBe("Dumping Sensor Data Repository to 'ours'\n");
    await theirs('sdr dump theirs');
    expect(readFileSync(join(dir, 'ours'))).toEqual(readFileSync(join(dir, 'theirs')));
    expect(await same('-S ours sdr elist')).toContain('degrees C');
  });
});

test('the BMC and the chassis are described as ipmitool describes them', async () => {
  const { same, sameScript } = await startMachine('dell-r730.sdr');
  await sameScript([
    'mc info',
    'mc guid',
    'mc getenables',
    'chassis status',
    'chassis power status',
    'sdr info',
    'sdr type',
    'sdr entity',
    'fru print 0',
    'raw 6 1',
    'raw Storage 0x11 0 0 0 40',
    'echo "a  b" c # d',
  ]);
  for (const failing of [
    'raw 6 0x99',
    'chassis poh',
    'fru print 9',
    'sel get 9',
    'sel delete 9',
    'sel list',
    'sensor get nothing',
    'sdr get nothing',
    'sdr type nothing',
    'nothing',
  ])
    await same(failing);
});

test('a threshold is set to the raw value that ipmitool sets', async () => {
  const { theirs, ours } = await startMachine('dell-r730.sdr');
  const outcomes = [];
  for (const tool of [theirs, ours]) {
    const outcome = [];
    for (const setting of [
      '"Inlet Temp" ucr 60.5',
      '"Inlet Temp" lcr -- -9',
      '"Inlet Temp" ucr 5',
      'Fan2 lcr 170',
      'SEL ucr 1',
    ]) {
      const { stdout, status } = await tool(`sensor thresh ${setting}`);
      outcome.push(
        stdout,
        status,
        (await theirs('raw 4 0x27 4')).stdout,
        (await theirs('raw 4 0x27 0x31')).stdout,
      );
    }
    outcomes.push(outcome);
    for (const setting of ['"Inlet Temp" ucr 47', '"Inlet Temp" lcr -- -7', 'Fan2 lcr 360'])
      await theirs(`sensor thresh ${setting}`);
  }
  expect(outcomes[1]).toEqual(outcomes[0]);
});

test("each tool reads the other's SEL files, and sees what the other deletes", async () => {
  const { sim, dir, theirs, ours, same } = await startMachine('dell-r730.sdr');
  const sameFiles = async (verb: string) => {
    expect((await ours(`sel ${verb} ours`)).stdout).toBe((await theirs(`sel ${verb} theirs`)).stdout);
    expect(readFileSync(join(dir, 'ours'))).toEqual(readFileSync(join(dir, 'theirs')));
  };
  const published =
    readCorpus('sel-records.tsv')
      .toString()
      .match(/^[\da-f]{32}/gm) ?? [];
  // ipmitool has no words for Session Audit's states.
  const records = published.map((hex) => Buffer.from(hex, 'hex')).filter((record) => record[10] !== 0x2a);
  for (const record of records.filter((each) => each.readUInt8(2) < 0xc0)) await sim.addRecord(record);
  await sameFiles('save');
  for (const record of records.filter((each) => each.readUInt8(2) >= 0xc0)) await sim.addRecord(record);
  await sameFiles('writeraw');
  expect(await same('sel readraw ours')).toContain('OEM record');

  expect((await ours('sel delete 1 2')).stdout).toBe('Deleted entry 2\nDeleted entry 1\n');
  expect((await theirs('sel list first 1')).stdout).toMatch(/^ {3}3 \|/);
  expect((await ours('sel clear')).stdout).toBe('Clearing SEL.  Please allow a few seconds to erase.\n');
  expect((await theirs('sel info')).stdout).toContain('Entries          : 0');
});
