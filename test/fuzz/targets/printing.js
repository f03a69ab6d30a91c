// ipmievctl's own reading commands, unchanged, against a simulator whose contents or replies are fuzzed.
import fc from 'fast-check';
import { unlessRefused } from '../checks.js';
import { layout, runCtl } from '../ctl.js';
import { byte, bytes, edited, edits, mutatedBytes, oneOf, overwrites } from '../mutate.js';
import { ConfigError, createClient, IpmiError, parseSdr, SERVER_FRU, sim } from '../product.js';
import { fromSensor, LOCATORS, machine, sdrRecords, selRecord, timezone } from '../samples.js';

const viewer = fc.record({ layout, timezone, machine, picmg: fc.boolean() });

/** Starts a BMC, and gives a way to run commands in one session with it. */
async function startViewing({ layout, timezone, machine, picmg }, options) {
  const bmc = await sim.startHub({ identity: machine, picmg, ...options });
  const connection = { interface: 'lan', host: bmc.host, port: bmc.port };
  const client = await createClient(connection);
  await client.open();
  const context = {
    ...layout,
    host: async () => ({ connection, timezone, dtc: [] }),
    client: async () => client,
  };
  return { bmc, run: (...words) => unlessRefused([IpmiError, ConfigError], () => runCtl(words, context)) };
}

const SENSOR_NETFN = 0x04;

export const sdrPrinting = {
  input: fc.record({ viewer, sdr: sdrRecords, event: selRecord, reply: bytes(7), scanning: fc.boolean() }),
  async check({ viewer, sdr, event, reply, scanning }) {
    const { bmc, run } = await startViewing(viewer, { sdr });
    const data = scanning ? Buffer.of(reply[0], 0xc0, ...reply.subarray(2)) : reply;
    bmc.push(
      sim.faults.when(
        ({ netFn }) => netFn === SENSOR_NETFN,
        () => sim.ok(data),
      ),
    );
    bmc.sel.add(fromSensor(event, sdr[0]));
    const name = parseSdr(sdr[0])[0].name ?? 'none';
    await run('sdr', 'list', 'all');
    await run('sdr', 'elist', 'all');
    await run('sensor', 'list');
    await run('sensor', 'reading', name);
    await run('event', name, 'list');
    await run('sel', 'elist');
    await run('sel', 'get', '1');
  },
};

const multiRecord = fc
  .tuple(oneOf([0, 1, 2, 0xc0]), fc.oneof(bytes(24), bytes(0, 30)))
  .map(([type, data]) => Buffer.of(type, 0x02, data.length, 0, 0, ...data));

const inventory = fc.array(multiRecord, { maxLength: 3 }).map((records) => {
  const image = Buffer.concat([SERVER_FRU, ...records]);
  image[5] = SERVER_FRU.length / 8;
  return image;
});

export const fru = {
  input: fc.record({ viewer, image: fc.oneof(mutatedBytes(inventory, overwrites), mutatedBytes(inventory)) }),
  async check({ viewer, image }) {
    const { run } = await startViewing(viewer, { fru: { 0: image } });
    await run('fru', 'print', '0');
  },
};

// prettier-ignore
const READING_COMMANDS = [
  'mc info', 'mc guid', 'mc guid smbios', 'mc guid dump', 'mc getenables', 'chassis status', 'chassis poh',
  'chassis restart_cause', 'power status', 'sel info', 'sel list', 'sel elist', 'sel get 1', 'sel time get',
  'sdr info', 'sdr elist all', 'sensor list', 'sensor get 12V', 'fru print', 'raw 6 1',
  'dtc dump', 'dtc read 0 --width 16', 'doctor',
];
const SMALL_SDR = [sim.SERVER_SENSORS[3], sim.SERVER_SENSORS[7], ...LOCATORS];

/** A number is a completion code. */
const fault = fc.oneof(fc.constant([]), edits, overwrites, byte, oneOf([0x81, 0xc0, 0xc5, 0xca, 0xcb]));

export const garbledReplies = {
  input: fc.record({
    viewer,
    command: oneOf(READING_COMMANDS),
    records: fc.array(selRecord, { minLength: 1, maxLength: 3 }),
    // So many replies are sound. The rest meet the faults in turn, round and round.
    sound: fc.oneof(fc.nat(3), fc.nat(30)),
    faults: fc.oneof(fc.tuple(fault), fc.array(fault, { minLength: 2, maxLength: 8 })),
  }),
  async check({ viewer, command, records, sound, faults }) {
    const { bmc, run } = await startViewing(viewer, { sdr: SMALL_SDR });
    for (const record of records) bmc.sel.add(record);
    let count = 0;
    const garble = (_, next) => {
      const [reply, due] = [next(), faults[count++ % faults.length]];
      if (typeof due === 'number') return sim.refuse(due);
      return reply && { ...reply, data: edited(reply.data, due) };
    };
    bmc.push(sim.faults.after(sound, garble));
    await run(...command.split(' '));
  },
};
