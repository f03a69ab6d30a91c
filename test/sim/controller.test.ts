import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { getDeviceGuid } from '../../src/ipmi/device-commands.js';
import { decodeFrame, encodeFrame } from '../../src/ipmi/ipmb.js';
import { getSelInfo, reserveSel } from '../../src/ipmi/sel-commands.js';
import {
  Cmd,
  Code,
  compactSensor,
  Controller,
  Dtc,
  faults,
  manySensors,
  splitSdrDump,
  thresholdEvent,
  type Fault,
} from '../../src/sim/index.js';

describe('faults', () => {
  test('stack with the newest in front, and can be removed', () => {
    const controller = new Controller();
    controller.on(Cmd.getSelInfo, faults.truncate(3));
    const remove = controller.on(Cmd.getSelInfo, faults.refuseWith(Code.unspecified));
    controller.on(Cmd.getSelInfo, faults.dropRequest, 1);
    expect(controller.handle(reserveSel)?.code).toBe(0);
    expect(controller.handle(getSelInfo)).toBeUndefined();
    expect(controller.handle(getSelInfo)?.code).toBe(0xff);
    remove();
    expect(controller.handle(getSelInfo)?.data).toHaveLength(3);
    controller.clearFaults();
    expect(controller.handle(getSelInfo)?.data).toHaveLength(14);
    expect(controller.count(Cmd.getSelInfo)).toBe(4);
  });

  test('can drop the request, or only the reply', () => {
    const controller = new Controller();
    const add = { ...Cmd.addSelEntry, data: thresholdEvent() };
    const counts = [faults.dropRequest, faults.dropReply].map((fault) => {
      controller.on(Cmd.addSelEntry, fault, 1);
      return [controller.handle(add), controller.sel.records.length];
    });
    expect(counts).toEqual([
      [undefined, 0],
      [undefined, 1],
    ]);
  });

  test('can refuse Reserve SEL at User level', () => {
    const controller = new Controller();
    controller.push(faults.reserveSelNeedsOperator);
    expect([2, 3].map((privilege) => controller.handle({ ...reserveSel, privilege })?.code)).toEqual([
      0xd4, 0,
    ]);
  });
});

describe('the SDR', () => {
  /** The completion code and the data, in hex, of a read from a repository of two records. */
  function read(fault: Fault, id: number, offset: number, count: number) {
    const controller = new Controller({ sdr: manySensors(2) });
    controller.push(fault);
    const data = Buffer.of(controller.sdr.reserve(), 0, id, 0, offset, count);
    const reply = controller.handle({ ...Cmd.getSdr, data })!;
    return Buffer.of(reply.code, ...reply.data).toString('hex');
  }

  test.for([
    ['serves a part that is small enough', faults.sdrPartsUpTo(5), [1, 0, 5], '0002000100510131'],
    ['refuses a larger one', faults.sdrPartsUpTo(5), [1, 0, 0xff], 'ca'],
    ['comes back short', faults.sdrReadsCutTo(2), [1, 0, 0xff], '0002000100'],
    ['loses its reservation', faults.sdrReservationStolen(1), [1, 5, 5], 'c5'],
    ['has an unreadable record', faults.sdrRecordUnreadable(2), [2, 0, 5], 'c3'],
    ['never ends', faults.sdrChainLoops(), [2, 0, 2], '0001000200'],
    ['gives another ID than was asked for', faults.sdrHeadersLie, [2, 0, 2], '00ffff7777'],
  ] as const)('%s', ([, fault, [id, offset, count], expected]) => {
    expect(read(fault, id, offset, count)).toBe(expected);
  });

  test('is one copy for all controllers, and a new one moves the timestamp', () => {
    const sdr = manySensors(300);
    const [first, second] = [new Controller({ sdr }), new Controller({ sdr })];
    expect(first.sdr.records).toBe(second.sdr.records);
    first.sdr.load(manySensors(1));
    expect(first.sdr.addTime).toBeGreaterThan(second.sdr.addTime);
    expect([second.sensor(44, 1)?.reading, second.sensor(45, 1)]).toEqual([23, undefined]);
  });

  test('gives each sensor of a shared record its own state', () => {
    const controller = new Controller({
      sdr: [compactSensor({ number: 8, name: 'D', sensorType: 12, shared: 2 })],
    });
    controller.sensor(9)!.states = 1;
    expect([8, 9, 10].map((number) => controller.sensor(number)?.states)).toEqual([0, 1, undefined]);
  });

  test('refuses a dump that is cut off', () => {
    expect(() => splitSdrDump(Buffer.concat(manySensors(2)).subarray(0, -1))).toThrow(/offset 54/);
  });
});

test('a replaced controller has another GUID and an empty SEL; a rebooted one keeps both', () => {
  const controller = new Controller();
  controller.sel.add(thresholdEvent());
  const guid = controller.handle(getDeviceGuid);
  controller.reboot();
  expect([controller.handle(getDeviceGuid), controller.sel.records.length]).toEqual([guid, 1]);
  controller.replace();
  expect(controller.handle(getDeviceGuid)).not.toEqual(guid);
  expect(controller.sel.records).toEqual([]);
});

describe('a bridge', () => {
  function sendTo(hub: Controller, to: number) {
    const frame = encodeFrame({
      ...Cmd.getDeviceId,
      to,
      toLun: 0,
      from: 0x20,
      fromLun: 0,
      sequence: 5,
      data: Buffer.of(),
    });
    return hub.handle({ ...Cmd.sendMessage, data: Buffer.of(0x40, ...frame) });
  }

  test('says that nobody is there, or nothing', () => {
    expect(sendTo(new Controller(), 0x14)?.code).toBe(0x83);
    expect(sendTo(new Controller({ bridge: { silentWhenAbsent: true } }), 0x14)).toBeUndefined();
  });

  test('can renumber the answer, and drop what looks like a repeat', () => {
    const hub = new Controller({ bridge: { renumbers: true, dropsRepeats: true } });
    hub.attach(0, new Dtc());
    expect(decodeFrame(sendTo(hub, 0x14)!.data)).toMatchObject({ from: 0x14, sequence: 26 });
    expect(sendTo(hub, 0x14)).toBeUndefined();
  });
});

test('every request gets a completion code, whatever its bytes', () => {
  const bytes = fc.array(fc.oneof(fc.nat(4), fc.nat(255)), { maxLength: 20, size: 'max' });
  const controllers = [new Controller({ logRequests: false }), new Dtc({ logRequests: false })];
  const property = fc.property(bytes, (data) => {
    const unanswered = [0x00, 0x04, 0x06, 0x0a, 0x2c, 0x30, 0x32].flatMap((netFn) =>
      Array.from({ length: 0x60 }, (_, command) => ({ netFn, command, data: Buffer.from(data) })).filter(
        (request) => controllers.some((controller) => controller.handle(request) === undefined),
      ),
    );
    expect(unanswered).toEqual([]);
  });
  fc.assert(property);
});
