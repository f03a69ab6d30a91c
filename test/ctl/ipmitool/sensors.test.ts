import fc from 'fast-check';
import { expect, test } from 'vitest';
import { entryDetails, entryLine } from '../../../src/ctl/ipmitool/sel/entry-text.js';
import { fixed } from '../../../src/decode/decimals.js';
import { Sensors } from '../../../src/decode/sensors.js';
import { fruFields } from '../../../src/ipmi/fru.js';
import { Cmd, faults, fullSensor, ok, SERVER_SENSORS } from '../../support/bmc.js';
import { fileWith, startWithCtl } from '../ctl-support.js';

const SET_THRESHOLDS = { netFn: 4, command: 0x26 };
const READ_FRU = { netFn: 10, command: 0x11 };

test('a tie is rounded as C rounds it', () => {
  expect([fixed(0.125, 2), fixed(0.375, 2), fixed(-0.0625, 3), fixed(2.5, 0)]).toEqual([
    '0.12',
    '0.38',
    '-0.062',
    '2',
  ]);
});

test('any 16 bytes are listed without a control character', () => {
  const context = { sensors: new Sensors(Buffer.concat(SERVER_SENSORS)), timezone: 'UTC', utc: true };
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 16, maxLength: 16 }), (bytes) => {
      const record = Buffer.from(bytes);
      expect([entryLine(record, context, false), ...entryDetails(record, context)].join()).not.toMatch(
        /\p{Cc}/u,
      );
    }),
  );
});

test('any bytes are an inventory area without a control character', () => {
  fc.assert(
    fc.property(
      fc.uint8Array({ maxLength: 200 }),
      (bytes) => !/\p{Cc}/u.test(fruFields(Buffer.from(bytes), 0).join()),
    ),
  );
});

test('a threshold beyond the scale or out of order is refused before any is set', async () => {
  const { bmc, script } = await startWithCtl();
  const { status, stderr } = await script([
    'sensor thresh "CPU1 Temp" upper 70 80 300',
    'sensor thresh "CPU1 Temp" ucr 70',
  ]);
  expect(stderr).toMatch(/can hold only 0 to 255, not 300\n.*ucr must stay above unc, which is 75\n$/);
  expect([status, bmc.count(SET_THRESHOLDS)]).toEqual([1, 0]);
});

test('the global enables are changed without touching the others', async () => {
  const { bmc, ctl } = await startWithCtl();
  expect((await ctl('mc', 'setenables', 'event_msg=on')).stdout).toMatch(
    /Verifying[^]*Event Message Buffer +: enabled/,
  );
  expect(bmc.globalEnables).toBe(0x0c);
});

test('a non-linear sensor is read with the factors for its reading', async () => {
  const record = fullSensor({ number: 1, name: 'Odd', sensorType: 1, unit: 1, nominal: 10 });
  record.writeUInt8(0x70, 23);
  const { bmc, ctl } = await startWithCtl({ sdr: [record] });
  bmc.on({ netFn: 4, command: 0x23 }, () => ok(0, 3, 0, 0, 0, 0, 0));
  expect((await ctl('-c', 'sdr')).stdout).toBe('Odd,30,degrees C,ok\n');
});

test("a silent controller's sensors cost one wait, and the others are still read", async () => {
  const remote = [1, 2, 3].map((number) => fullSensor({ owner: 0x2c, number, name: 'Far', sensorType: 1 }));
  const { bmc, ctl } = await startWithCtl({ sdr: [...remote, ...SERVER_SENSORS.slice(0, 1)] });
  bmc.on(Cmd.sendMessage, faults.dropRequest);
  expect((await ctl('-N', '0.5', '-R', '2', '-c', 'sdr')).stdout).toBe(
    `${'Far,,,ns\n'.repeat(3)}Inlet Temp,23,degrees C,ok\n`,
  );
  expect(bmc.count(Cmd.sendMessage)).toBeLessThanOrEqual(2);
});

test('a dump that would lack records leaves the earlier one, and a cut-off one is refused', async () => {
  const { bmc, ctl } = await startWithCtl();
  const file = fileWith(Buffer.concat(SERVER_SENSORS).subarray(0, 70));
  bmc.push(faults.sdrRecordUnreadable(3));
  expect((await ctl('sdr', 'dump', file)).stderr).toContain('was not written');
  expect((await ctl('-S', file, 'sdr')).stderr).toMatch(/cut off in the record at offset 58/);
});

test('an inventory is read in smaller parts when the BMC asks for that', async () => {
  const { bmc, ctl } = await startWithCtl();
  bmc.on(
    READ_FRU,
    faults.when(({ data }) => data.readUInt8(3) > 4, faults.refuseWith(0xca)),
  );
  expect((await ctl('fru', 'print', '0')).stdout).toContain(' Product Serial        : P0001\n');
});
