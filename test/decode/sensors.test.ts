import { describe, expect, it } from 'vitest';
import { Sensors } from '../../src/decode/sensors.js';
import { compactSensor, type DiscreteSensorSpec } from '../../src/sim/sdr-records.js';
import { selRecord } from './records.js';
import { decode, patched } from './support.js';

const sensor = (name: string, more: Partial<DiscreteSensorSpec> = {}) =>
  compactSensor({ name, number: 4, sensorType: 8, ...more });
const failure = { sensorType: 8, number: 4, data: [1, 0xff, 0xff] };
const nameOf = (event: object, sdr: Buffer[]) => decode({ ...failure, ...event }, { sdr }).fields.sensor;

describe('finding the sensor', () => {
  const sdr = [
    sensor('LUN 0'),
    sensor('LUN 1', { lun: 1 }),
    sensor('channel 6', { owner: 0x2c, channel: 6 }),
    sensor('channel 7', { owner: 0x2c, channel: 7 }),
    sensor('BIOS', { owner: 0xb1 }),
  ];

  it.each([
    [{}, 'LUN 0'],
    [{ lun: 1 }, 'LUN 1'],
    [{ owner: 0x2c, channel: 7 }, 'channel 7'],
    [{ owner: 0xb1 }, 'BIOS'],
    [{ owner: 0xb1, lun: 2, channel: 1 }, 'BIOS'],
    [{ lun: 2 }, undefined],
    [{ owner: 0x2c }, undefined],
    [{ owner: 0x41 }, undefined],
    [{ sensorType: 9 }, undefined],
  ])('keys on owner, channel, LUN and number, else takes only a unique match: %j', (event, name) => {
    expect(nameOf(event, sdr)).toBe(name);
  });

  it("takes another owner's only match, and says so when that is another controller's", () => {
    const line = 'Power Supply sensor PS1 - Failure detected Asserted';
    expect(decode({ ...failure, owner: 0x41 }, { sdr: [sensor('PS1')] }).text).toBe(line);
    expect(decode({ ...failure, owner: 0x2c }, { sdr: [sensor('PS1')] }).text).toBe(
      `${line} [sensor 0x04, owner 0x2c]`,
    );
  });
});

describe('names that say too little', () => {
  const ending = (sdr: Buffer[]) => decode(failure, { sdr }).text.split('Asserted')[1];
  const second = sensor('Status', { entity: [0x0a, 2] });

  it('adds the entity when another sensor has the name', () => {
    expect(ending([second, sensor('Status', { number: 5, entity: [0x0a, 1] })])).toBe(' [Power Supply 2]');
  });

  it('adds the number when the entity is the same too', () => {
    expect(ending([second, sensor('Status', { number: 5, entity: [0x0a, 2] })])).toBe(
      ' [Power Supply 2] [sensor 0x04]',
    );
  });

  it('adds nothing for a record that is merely listed twice', () => {
    expect(ending([second, patched(second, { 0: 9 })])).toBe('');
  });

  it('adds both when there is no name', () => {
    expect(ending([sensor('')])).toBe(' [System Board 1] [sensor 0x04]');
  });
});

describe('shared records', () => {
  const shared = (name: string, sharing: number, offset: number) => [
    patched(sensor(name), { 23: sharing, 24: offset }),
  ];

  it.each([
    ['DIMM ', 0x03, 1, ['DIMM 1', 'DIMM 2', 'DIMM 3', undefined]],
    ['Bay', 0x13, 25, ['BayZ', 'BayAA', 'BayAB', undefined]],
    ['Drive 9', 0x02, 0, ['Drive 9', 'Drive 10', undefined, undefined]],
    ['Alone', 0x01, 5, ['Alone', undefined, undefined, undefined]],
  ])('gives each sensor of "%s" its suffix', (name, sharing, offset, names) => {
    expect([4, 5, 6, 7].map((number) => nameOf({ number }, shared(name, sharing, offset)))).toEqual(names);
  });

  it("keeps ipmievd's line for the first, which is the only one that it knows", () => {
    expect(decode(failure, { sdr: shared('PS', 2, 1) }).text).toBe(
      'Power Supply sensor PS - Failure detected Asserted [PS1]',
    );
  });

  it('counts the entity instance on only when the record says so', () => {
    const entity = (offset: number) =>
      decode({ ...failure, number: 5 }, { sdr: shared('PS', 2, offset) }).fields.entity;
    expect([entity(0x01), entity(0x81)]).toEqual(['System Board 1', 'System Board 2']);
  });
});

describe('whether a newer SDR could help', () => {
  const sensors = new Sensors(Buffer.concat([sensor('PS1'), sensor('BIOS', { owner: 0xb1, number: 9 })]));

  it.each([
    [{}, true],
    [{ number: 5 }, false],
    [{ sensorType: 9 }, false],
    [{ owner: 0x72 }, false],
    [{ owner: 0xb1, number: 5 }, false],
    [{ owner: 0x41, number: 5 }, true],
    [{ number: 0xff }, true],
  ])('knows %j: %s', (event, known) => {
    expect(sensors.knows(selRecord({ ...failure, ...event }))).toBe(known);
  });

  it('needs no sensor for an OEM record', () => {
    expect(new Sensors(Buffer.alloc(0)).knows(Buffer.alloc(16, 0xc0))).toBe(true);
  });
});
