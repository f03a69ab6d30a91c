// The multi-record area (FRU Information Storage Definition 1.0, section 18) as `ipmitool -v fru` shows it.
import { fixed } from '../../../decode/decimals.js';
import type { MultiRecord } from './reader.js';
import { manufacturerTitle } from '../text/manufacturer.js';
import { hasBit, namesOfBits, rows, spaced, type Row } from '../text/printf.js';

const SUPPLY_FLAGS = ["'Predictive fail'", "'Power factor correction'", "'Autoswitch voltage'", "'Hot swap'"];
const FAILURE_SIGNALS = [
  "'Failure on pin assertion'",
  "'Failure on pin de-assertion'",
  "'One pulse per rotation'",
  "'Two pulses per rotation'",
];
const COMBINED_VOLTAGES = ['12 V', '-12 V', '5 V', '3.3 V'];
const OEM_RECORD = 0xc0;
const PICMG = 12634;

function powerSupply(data: Buffer): Row[] {
  const word = (at: number): number => data.readUInt16LE(at);
  const volts = (at: number): string => `${Math.floor(word(at) / 100)}-${Math.floor(word(at + 2) / 100)} V`;
  const [flags, voltages, fanLimit] = [data.readUInt8(17), data.readUInt8(20), data.readUInt8(23)];
  const signal = hasBit(flags, 0) ? FAILURE_SIGNALS[(fanLimit ? 2 : 0) + ((flags >> 4) & 1)] : '';
  const combined = [voltages >> 4, voltages & 0x0f].map((code) => COMBINED_VOLTAGES[code] ?? 'unknown');
  return [
    ['Capacity', `${word(0) & 0x0fff} W`],
    ['Peak VA', `${word(2)} VA`],
    ['Inrush Current', `${data[4]} A`],
    ['Inrush Interval', `${data[5]} ms`],
    ['Input Voltage Range 1', volts(6)],
    ['Input Voltage Range 2', volts(10)],
    ['Input Frequency Range', `${data[14]}-${data[15]} Hz`],
    ['A/C Dropout Tolerance', `${data[16]} ms`],
    ['Flags', `${spaced(namesOfBits(SUPPLY_FLAGS, flags))}${signal}`],
    ['Peak capacity', `${word(18) & 0x0fff} W`],
    ['Peak capacity holdup', `${word(18) >> 12} s`],
    ['Combined capacity', word(21) === 0 ? 'not specified' : `${word(21)} W (${combined.join(' and ')})`],
    ['Fan lower threshold', hasBit(flags, 0) ? `${fanLimit} RPS` : undefined],
  ];
}

function directCurrent(data: Buffer, isOutput: boolean): Row[] {
  const volts = (at: number): string => `${fixed(data.readInt16LE(at) / 100, 2)} V`;
  const amps = (at: number): string => `${fixed(data.readUInt16LE(at) / 1000, 3)} A`;
  const use = isOutput ? 'draw' : 'load';
  return [
    ['Output Number', data.readUInt8(0) & 0x0f],
    ['Standby power', isOutput ? (hasBit(data.readUInt8(0), 7) ? 'Yes' : 'No') : undefined],
    ['Nominal voltage', volts(1)],
    [isOutput ? 'Max negative deviation' : 'Min voltage allowed', volts(3)],
    [isOutput ? 'Max positive deviation' : 'Max voltage allowed', volts(5)],
    ['Ripple and noise pk-pk', `${data.readUInt16LE(7)} mV`],
    [`Minimum current ${use}`, amps(9)],
    [`Maximum current ${use}`, amps(11)],
  ];
}

/** By record type: the title, the size, and the rows. */
const LAYOUTS: readonly (readonly [string, number, (data: Buffer) => Row[]])[] = [
  ['Power Supply', 24, powerSupply],
  ['DC Output', 13, (data) => directCurrent(data, true)],
  ['DC Load', 13, (data) => directCurrent(data, false)],
];

export function multiRecordLines({ type, data }: MultiRecord): string[] {
  if (type === OEM_RECORD && data.length >= 3) {
    const id = data.readUIntLE(0, 3);
    return [id === PICMG ? '  PICMG Extension Record' : `  OEM (${manufacturerTitle(id)}) Record`];
  }
  const layout = LAYOUTS[type];
  if (!layout || data.length < layout[1]) return [];
  return [` ${layout[0]} Record`, ...rows(29, layout[2](data), '  ')];
}
