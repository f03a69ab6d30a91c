import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { masterWriteRead } from '../../src/index.js';
import { AUTH_TYPES } from '../../src/ipmi/connection.js';
import {
  Cmd,
  createModule,
  faults,
  i2cMemory,
  numberedEvent,
  startTestBmc,
  startTestHub,
  thresholdEvent,
} from '../support/bmc.js';
import { run, start } from '../support/process.js';
import { scratchDir } from '../support/scratch.js';
import { until } from '../support/wait.js';
import { readCorpus } from './support/corpus.js';

interface Reachable {
  flags: string[];
}

const ipmitool = (bmc: Reachable, words: string) => run('ipmitool', [...bmc.flags, ...words.split(' ')]);

async function output(bmc: Reachable, words: string) {
  const { status, stdout, stderr } = await ipmitool(bmc, words);
  expect(status, `ipmitool ${words}: ${stderr}`).toBe(0);
  return stdout;
}

const freeipmi = (bmc: { host: string; port: number }, driver = 'LAN_2_0') =>
  `-h ${bmc.host}:${bmc.port} -u admin -p secret -D ${driver}`.split(' ');

const INLET_EVENT =
  /Temperature Inlet Temp \| Upper Critical going high \| Asserted \| Reading 50 > Threshold 47/;

describe('ipmitool logs in', () => {
  test.for(AUTH_TYPES.filter((type) => type !== 'md2'))('over lan with %s', async (type) => {
    const bmc = await startTestBmc({ interface: 'lan', authTypes: [type] });
    bmc.sel.add(thresholdEvent());
    expect(await output(bmc, `-A ${type.toUpperCase()} sel elist`)).toMatch(INLET_EVENT);
    expect(bmc.sessions.active).toEqual([]);
  });

  // ipmitool lacks MD2 and the suites 11 and 12, which FreeIPMI tries below.
  test.for([0, 1, 2, 3, 6, 7, 8, 15, 16, 17])('over lanplus with suite %i', async (suite) => {
    const bmc = await startTestBmc({ cipherSuites: [suite] });
    bmc.sel.add(thresholdEvent());
    expect(await output(bmc, `-C ${suite} sel elist`)).toMatch(INLET_EVENT);
    expect(bmc.sessions.active).toEqual([]);
  });

  test('with the best suite of the list, over IPv6', async () => {
    const bmc = await startTestBmc({ host: '::1' });
    const suites = new Set<unknown>();
    const note = faults.before(() => suites.add(bmc.sessions.active[0]?.security));
    bmc.on(Cmd.getDeviceId, note);
    await output(bmc, 'mc info');
    expect([...suites]).toEqual([17]);
  });

  test('with a Kg key, and not without it', async () => {
    const bmc = await startTestBmc({ kg: Buffer.from('key') });
    await output(bmc, 'mc info');
    expect((await ipmitool({ flags: bmc.flags.slice(0, -2) }, 'mc info')).status).toBe(1);
  });

  test.for(['lan', 'lanplus'] as const)(
    'over %s only with the right password and level',
    async (protocol) => {
      const users = [{ name: 'monitor', password: 'pw', privilege: 'user' as const }];
      const bmc = await startTestBmc({ interface: protocol, users });
      for (const wrong of ['-L USER -P wrong', '-L USER -U nobody', '-L OPERATOR'])
        expect((await ipmitool(bmc, `-N 1 -R 1 ${wrong} mc info`)).status, wrong).toBe(1);
      expect(bmc.sessions.logins).toBe(0);
      await output(bmc, '-L USER sel info');
      expect((await ipmitool(bmc, '-L USER sel clear')).stderr).toContain('Insufficient privilege');
    },
  );

  test.for([
    ['supermicro', 'lan', '-A OEM'],
    ['intelwv2', 'lan', '-A MD5'],
    ['intelplus', 'lanplus', '-C 3'],
    ['icts', 'lanplus', '-C 3'],
    ['i82571spt', 'lanplus', '-C 3'],
  ] as const)('to a BMC that needs -o %s, and not without it', async ([oem, protocol, words]) => {
    const bmc = await startTestBmc({ interface: protocol, oem });
    await output(bmc, '-C 3 chassis status');
    const plain = { flags: bmc.flags.slice(0, -2) };
    expect((await ipmitool(plain, `${words} -N 1 -R 1 chassis status`)).status).toBe(1);
  });

  test('with the OEM authentication type of -o quanta', async () => {
    const bmc = await startTestBmc({ interface: 'lan', oem: 'quanta' });
    expect(await output(bmc, 'chassis power status')).toContain('is on');
  });
});

describe('FreeIPMI logs in', () => {
  test.for([
    ['LAN', '-a MD2'],
    ['LAN', '-a MD5'],
    ['LAN_2_0', '-I 11'],
    ['LAN_2_0', '-I 12'],
    ['LAN_2_0', '-I 17'],
  ] as const)('with %s %s', async ([driver, words]) => {
    const bmc = await startTestBmc();
    const result = await run('/usr/sbin/ipmi-chassis', [
      ...freeipmi(bmc, driver),
      ...words.split(' '),
      '--get-status',
    ]);
    expect(result.stdout, result.stderr).toMatch(/System Power +: on/);
  });

  test.for([
    ['LAN', 'idzero', { zeroSessionId: true }],
    ['LAN', 'endianseq', { swappedSequence: true }],
    ['LAN', 'authcap', { wrongCapabilityBits: true }],
    ['LAN_2_0', 'supermicro20', { longRakp2: true }],
  ] as const)(
    'over %s to a BMC that needs the workaround %s, and not without it',
    async ([driver, name, quirks]) => {
      const bmc = await startTestBmc({ quirks });
      const flags = [...freeipmi(bmc, driver), '--get-status'];
      expect((await run('/usr/sbin/ipmi-chassis', [...flags, '-W', name])).status).toBe(0);
      const hurried = ['--session-timeout=1000', '--retransmission-timeout=300'];
      expect((await run('/usr/sbin/ipmi-chassis', [...flags, ...hurried])).status).toBe(1);
    },
  );
});

describe("ipmitool's commands", () => {
  test('add, read, delete and clear records, and set the clock', async () => {
    const bmc = await startTestBmc({ sel: { capacity: 10 } });
    for (const words of ['event 1', 'event 2', 'event 3', 'sel delete 2']) await output(bmc, words);
    expect(await output(bmc, 'sel list')).toMatch(/^ +1 .*Temperature.*\n +3 .*Memory.*\n$/);
    expect(await output(bmc, 'sel info')).toMatch(/Entries +: 2\n[^]*Percent Used +: 20%[^]*Free Units +: 8/);
    await output(bmc, 'sel clear');
    expect(bmc.sel.records).toEqual([]);
    await output(bmc, 'raw 0x0a 0x49 0 0 0 0x60');
    expect(await output(bmc, '-Z sel time get')).toContain('01/14/21');
  });

  test('read sensors and set their thresholds', async () => {
    const bmc = await startTestBmc();
    expect(await output(bmc, 'sensor')).toMatch(/12V +\| 12.000 +\| Volts +\| ok +\| na +\| 10.800 /);
    await output(bmc, 'sensor thresh Fan1 lnc 6000');
    bmc.sensor(0x62)!.states = 0x03;
    const list = await output(bmc, 'sdr elist');
    expect(list).toMatch(/Fan1 .*\| lnc .*4800 RPM/);
    expect(list).toMatch(/PS1 Status .*Presence detected, Failure detected/);
    expect(await output(bmc, 'sensor get Fan1')).toMatch(
      /Hysteresis +: 240.*[^]*Assertions Enabled +: lnc- lcr-/,
    );
  });

  test('work the chassis, the controller, the inventory and an I2C bus', async () => {
    const bmc = await startTestBmc({ i2c: [i2cMemory(3, 0xa0)] });
    await output(bmc, 'chassis power off');
    await output(bmc, 'chassis identify 5');
    expect(bmc.chassis).toMatchObject({ powerOn: false, identifySeconds: 5 });
    expect(await output(bmc, 'chassis poh')).toContain('51 days, 10 hours');
    expect(await output(bmc, 'chassis restart_cause')).toContain('power-up via pushbutton');
    await output(bmc, 'raw 0x06 0x2e 0x0c');
    expect(await output(bmc, 'mc getenables')).toMatch(/Event Message Buffer +: enabled/);
    expect(await output(bmc, 'mc guid')).toContain('System GUID');
    expect(await output(bmc, '-Z fru print')).toMatch(
      /Rack Mount[^]*2024[^]*Product Name +: Simulated server/,
    );
    await output(bmc, 'i2c bus=1 0xa0 0 0x10 0xab 0xcd');
    expect(await output(bmc, 'i2c bus=1 0xa0 2 0x10')).toContain('ab cd');
    await output(bmc, '-N 1 -R 1 mc reset warm');
    expect(bmc.reboots).toBe(1);
  });

  test.for(['dell-r730', 'quanta-d51', 'intel-s2600wtt'])('dump %s as it was loaded', async (machine) => {
    const sdr = readCorpus(`${machine}.sdr`);
    const bmc = await startTestBmc({ sdr });
    bmc.push(faults.sdrPartsUpTo(20));
    const file = join(scratchDir(), 'dump.sdr');
    await output(bmc, `sdr dump ${file}`);
    expect(readFileSync(file)).toEqual(sdr);
  });
});

describe('ipmitool gets through the hub', () => {
  const ONE_HOP = '-b 0 -t 0x14';
  const TWO_HOPS = '-B 0 -T 0x82 -b 7 -t 0x14';

  // Over lanplus, ipmitool unwraps only one layer of a packet, so it cannot follow two nested hops.
  test.for([
    ['lan', 'nested'],
    ['lan', 'acks-bare'],
    ['lan', 'partly-nested'],
    ['lanplus', 'acks-bare'],
    ['lanplus', 'partly-nested'],
  ] as const)('over %s with %s replies, by one hop and by two', async ([protocol, shape]) => {
    const hub = await startTestHub({ interface: protocol, bridge: { shape } });
    hub.dtc.registers[0x0c] = 0x47;
    expect(await output(hub, `-C 0 ${ONE_HOP} raw 0x30 1 0 0 0x0c`)).toBe(' 0c 47\n');
    expect(hub.carrier.requestCount).toBe(0);
    expect(await output(hub, `-C 0 ${TWO_HOPS} raw 0x30 1 0 0 0x0c`)).toBe(' 0c 47\n');
    expect(hub.carrier.count(Cmd.sendMessage)).toBeGreaterThan(0);
  });

  test('to the registers by Master Write-Read and by the AMC13 commands', async () => {
    const hub = await startTestHub();
    await output(hub, `${TWO_HOPS} i2c bus=1 0xa0 0 0x20 0x78 0x56`);
    await output(hub, `${TWO_HOPS} raw 0x32 0x33 0 0x22 0 2 0x34 0x12`);
    expect(await output(hub, `${TWO_HOPS} raw 0x32 0x34 0 0x20 0 4`)).toBe(' 78 56 34 12\n');
  });

  test('with the same Master Write-Read as the library makes', async () => {
    const hub = await startTestHub();
    await output(hub, `${ONE_HOP} i2c bus=1 0xa0 3 0x0d`);
    const { netFn, command, data } = masterWriteRead({ bus: 3, slave: 0xa0, write: [0x0d], readCount: 3 });
    expect(hub.dtc.requests.at(-1)).toMatchObject({ netFn, command, data });
  });

  test("to a module's own SEL and device SDRs", async () => {
    const hub = await startTestHub();
    const module = createModule(0x72);
    hub.carrier.attach(7, module);
    module.sel.add(thresholdEvent({ generator: 0x72 }));
    expect(await output(hub, '-B 0 -T 0x82 -b 7 -t 0x72 sel elist')).toContain('Temperature Board Temp');
  });
});

describe('the other daemons forward an event', () => {
  test("Debian's ipmievd", async () => {
    const bmc = await startTestBmc();
    bmc.sel.add(numberedEvent(1));
    const peer = start('/usr/sbin/ipmievd', [...bmc.flags, 'sel', 'nodaemon']);
    await peer.sees('Waiting for events');
    await until(() => bmc.count(Cmd.getSelInfo) >= 2);
    bmc.sel.add(thresholdEvent());
    await peer.sees('Inlet Temp Upper Critical going high Asserted (Reading 50 > Threshold 47 degrees C)');
  });

  test("FreeIPMI's ipmiseld", async () => {
    const bmc = await startTestBmc();
    const dir = scratchDir();
    writeFileSync(join(dir, 'empty.conf'), '');
    const words = `-I 17 --foreground --poll-interval=1 --cache-directory=${dir} --config-file=${dir}/empty.conf`;
    const peer = start('stdbuf', ['-oL', '/usr/sbin/ipmiseld', ...freeipmi(bmc), ...words.split(' ')]);
    await until(() => bmc.sessions.logins >= 2);
    bmc.sel.add(thresholdEvent());
    await peer.sees(/Inlet Temp.*Upper Critical - going high/);
  });
});
