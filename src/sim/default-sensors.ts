import { compactSensor, eventOnlySensor, fullSensor, type FullSensorSpec } from './sdr-records.js';

type Analog = Omit<FullSensorSpec, 'number' | 'name'>;

const celsius = { sensorType: 0x01, unit: 1 };
const volts = { sensorType: 0x02, unit: 4, exponent: -3, nominal: 200 };
const inlet: Analog = { ...celsius, nominal: 23, thresholds: { lcr: 3, lnc: 8, unc: 42, ucr: 47 } };
const cpu: Analog = { ...celsius, nominal: 45, thresholds: { unc: 75, ucr: 80, unr: 95 } };
const fan: Analog = { sensorType: 0x04, unit: 18, m: 120, nominal: 40, thresholds: { lcr: 5, lnc: 7 } };
const rail: Analog = { ...volts, thresholds: { lcr: 180, lnc: 190, unc: 210, ucr: 220 } };

/** A small two-socket server. */
export const SERVER_SENSORS: readonly Buffer[] = [
  fullSensor({ ...inlet, number: 0x04, name: 'Inlet Temp' }),
  fullSensor({ ...cpu, number: 0x0e, name: 'CPU1 Temp', entity: [0x03, 1] }),
  fullSensor({ ...cpu, number: 0x0f, name: 'CPU2 Temp', entity: [0x03, 2] }),
  fullSensor({ ...rail, number: 0x20, name: '12V', m: 60 }),
  fullSensor({ ...rail, number: 0x21, name: '5V', m: 25 }),
  fullSensor({ ...fan, number: 0x30, name: 'Fan1', entity: [0x1d, 1] }),
  fullSensor({ ...fan, number: 0x31, name: 'Fan2', entity: [0x1d, 2] }),
  compactSensor({ number: 0x60, name: 'CPU1 Status', sensorType: 0x07, entity: [0x03, 1], states: 0x05a3 }),
  compactSensor({ number: 0x61, name: 'CPU2 Status', sensorType: 0x07, entity: [0x03, 2], states: 0x05a3 }),
  compactSensor({ number: 0x62, name: 'PS1 Status', sensorType: 0x08, entity: [0x0a, 1], states: 0x004f }),
  compactSensor({ number: 0x63, name: 'PS2 Status', sensorType: 0x08, entity: [0x0a, 2], states: 0x004f }),
  compactSensor({ number: 0x64, name: 'PS Redundancy', sensorType: 0x08, eventType: 0x0b, states: 0x0003 }),
  compactSensor({ number: 0x70, name: 'Memory', sensorType: 0x0c, entity: [0x20, 1], states: 0x0073 }),
  compactSensor({ number: 0x71, name: 'Watchdog', sensorType: 0x23, states: 0x010f }),
  compactSensor({ number: 0x72, name: 'SEL', sensorType: 0x10, states: 0x0034 }),
  compactSensor({ number: 0x73, name: 'Intrusion', sensorType: 0x05, entity: [0x17, 1], states: 0x0001 }),
  compactSensor({ number: 0x80, name: 'Drive 0', sensorType: 0x0d, entity: [0x04, 1], states: 0x0007 }),
  eventOnlySensor({ number: 0x90, name: 'POST Error', sensorType: 0x0f, entity: [0x22, 1] }),
];

/** A MicroTCA module's device SDRs: its handle (sensor 0) and a temperature (sensor 4). */
export function moduleSensors(owner: number): Buffer[] {
  const card = { owner, entity: [0xc1, 0x61] } as const;
  return [
    compactSensor({ ...card, number: 0x00, name: 'Hot Swap', sensorType: 0xf2, states: 0x001f }),
    fullSensor({ ...card, ...cpu, number: 0x04, name: 'Board Temp' }),
  ];
}

const SENSORS_PER_LUN = 255;
/** LUN 2 is the system software's. */
const SENSOR_LUNS = [0, 1, 3];

/** Temperatures "Temp 0", "Temp 1" and so on, numbered alike on LUN 0, then on LUNs 1 and 3. */
export function manySensors(count: number): Buffer[] {
  const most = SENSORS_PER_LUN * SENSOR_LUNS.length;
  if (count > most) throw new RangeError(`a controller has at most ${most} sensors, not ${count}`);
  return Array.from({ length: count }, (_, index) => {
    const lun = SENSOR_LUNS[Math.floor(index / SENSORS_PER_LUN)];
    return fullSensor({ ...inlet, name: `Temp ${index}`, number: index % SENSORS_PER_LUN, lun });
  });
}
