import { letters } from '../ipmi/sdr-names.js';
import type { StandardRecord } from '../ipmi/sel-record.js';
import type { DecodeContext } from './context.js';
import { Use, useOf } from './event-data.js';
import { SENSOR_SPECIFIC_EVENT, SEVERITY_EVENT } from './tables/generic-states.js';
import * as products from './tables/products.js';

const DELL = [674];
const INTEL = [343];
const QUANTA = [7244];
/** Some boards report 47488, which IANA gave to someone else. */
const SUPERMICRO = [10876, 47488];

const PROCESSOR = 0x07;
const MEMORY = 0x0c;
const EVENT_LOGGING = 0x10;
const CRITICAL_INTERRUPT = 0x13;
const REDUNDANCY_EVENT = 0x0b;
const INTEL_SMI_HANDLER = 0x33;

interface VendorText {
  /** The text of a state that the specification leaves to the vendor. */
  readonly state?: string;
  /** What ipmievd puts in parentheses after the state, even when that is nothing. */
  readonly aside?: string;
  readonly dimm?: string;
  readonly detail?: string;
}

interface VendorRule {
  readonly manufacturers?: readonly number[];
  /** A rule that names a slot must list its products: no label is better than a wrong one. */
  readonly products?: readonly number[];
  readonly sensorTypes?: readonly number[];
  /** Sensor-specific events, unless it says otherwise. */
  readonly eventTypes?: readonly number[];
  /** Undefined passes the event on to the next rule. */
  readonly read: (event: StandardRecord) => VendorText | undefined;
}

function bothOem(event: StandardRecord): boolean {
  return useOf(event, 2) === Use.oem && useOf(event, 3) === Use.oem;
}

function setBits(byte: number): number[] {
  return [0, 1, 2, 3, 4, 5, 6, 7].filter((bit) => byte & (1 << bit));
}

/** The high half of data 2 gives the slots of each processor, its low half which eight slots data 3 maps. */
function dellMemory(event: StandardRecord): VendorText | undefined {
  // Eh is left out, because other tools disagree on what it means.
  const perProcessor = [4, 6, 8, 9, 12, 24][(event.data2 >> 4) - 8];
  const group = event.data2 & 0x0f;
  if (!bothOem(event) || !perProcessor || group === 0x0f || event.data3 === 0) return undefined;
  const slots = setBits(event.data3)
    .map((bit) => group * 8 + bit)
    .map((slot) => letters(Math.floor(slot / perProcessor)) + ((slot % perProcessor) + 1));
  const dimm = slots.join(', ');
  if (event.eventType !== SENSOR_SPECIFIC_EVENT) return { dimm };
  const leads =
    event.sensorType === MEMORY
      ? ['Correctable ECC | ', 'UnCorrectable ECC | ']
      : ['Corr Memory Log Disabled | '];
  const aside = (leads[event.offset] ?? '') + slots.map((slot) => ` DIMM${slot}`).join(',');
  return { aside, dimm };
}

function dellProcessor(event: StandardRecord): VendorText | undefined {
  const [first] = setBits(event.data2);
  if (!bothOem(event) || first === undefined) return undefined;
  return { aside: `CPU ${first + 1} | APIC ID ${event.data3} ` };
}

function dellPci(event: StandardRecord): VendorText | undefined {
  const { offset, data2, data3 } = event;
  if (!bothOem(event)) return undefined;
  if (offset === 2) return { aside: 'IO channel Check NMI' };
  const digits = (value: number): string => value.toString(16).padStart(2, '0');
  const lead = { 0: 'PCIe Error |', 1: 'I/O Error |', 4: 'PCI PERR |', 5: 'PCI SERR |' }[offset] ?? ' ';
  const address = `PCI bus:${digits(data3)} device:${digits(data2 >> 3)} function:${data2 & 7}`;
  return { aside: lead + (data3 & 0x80 ? `Slot ${data3 & 0x7f}` : address) };
}

/** Data 3 holds the processor, the channel and the slot. `channels` has each processor's letters. */
function intelMemory(channels: readonly string[], slots: number): VendorRule['read'] {
  return (event) => {
    const channel = channels[event.data3 >> 5]?.[(event.data3 >> 3) & 3];
    const slot = (event.data3 & 7) + 1;
    const ecc = event.owner === INTEL_SMI_HANDLER && event.number === 0x02 && event.offset <= 1;
    return ecc && bothOem(event) && channel && slot <= slots ? { dimm: `${channel}${slot}` } : undefined;
  };
}

/** Data 2 holds a digit from 1 and a digit from Ah; data 3 the processor. */
function supermicroMemory(
  name: (high: number, low: number, processor: number) => string,
): VendorRule['read'] {
  return (event) => {
    const [high, low, processor] = [event.data2 >> 4, event.data2 & 0x0f, event.data3 & 3];
    if (!bothOem(event) || high < 1 || high > 8 || low < 0x0a || event.data3 === 0xff) return undefined;
    const slot = name(high - 1, low - 0x0a, processor);
    return { aside: `@DIMM${slot}(CPU${processor + 1})`, dimm: `P${processor + 1}-DIMM${slot}` };
  };
}

function supermicroChannels(perProcessor: number): VendorRule['read'] {
  return supermicroMemory(
    (channel, slot, processor) => letters(channel + processor * perProcessor) + (slot + 1),
  );
}

/** By event data 1 to 3. */
const SUPERMICRO_BMC_STATES: Readonly<Record<number, string>> = {
  0x8000ff: 'BMC unexpected reset',
  0x8001ff: 'BMC cold reset',
  0x8002ff: 'BMC warm reset',
  0xa301ff: 'Dedicated LAN link up',
};

const RULES: readonly VendorRule[] = [
  {
    manufacturers: DELL,
    products: products.DELL_POWEREDGE,
    sensorTypes: [MEMORY, EVENT_LOGGING],
    eventTypes: [SENSOR_SPECIFIC_EVENT, SEVERITY_EVENT, REDUNDANCY_EVENT],
    read: dellMemory,
  },
  { manufacturers: DELL, products: products.DELL_POWEREDGE, sensorTypes: [PROCESSOR], read: dellProcessor },
  {
    manufacturers: DELL,
    products: products.DELL_POWEREDGE,
    sensorTypes: [CRITICAL_INTERRUPT],
    read: dellPci,
  },
  {
    manufacturers: DELL,
    products: products.DELL_POWEREDGE,
    sensorTypes: [0xc2, 0xc3],
    // "Non Fatal PCI Er" and "Fatal IO Error". Other sensors of these types are not about PCI.
    read: (event) => (event.number === 0x26 || event.number === 0x27 ? dellPci(event) : undefined),
  },
  {
    manufacturers: DELL,
    read: (event) => (useOf(event, 2) === Use.oem || useOf(event, 3) === Use.oem ? { aside: '' } : undefined),
  },
  {
    manufacturers: INTEL,
    products: products.INTEL_S5500,
    sensorTypes: [MEMORY],
    read: intelMemory(['ABC', 'DEF'], 2),
  },
  {
    manufacturers: INTEL,
    products: products.INTEL_E5,
    sensorTypes: [MEMORY],
    read: intelMemory(['ABCD', 'EFGH', 'JKLM', 'NPRT'], 3),
  },
  {
    manufacturers: SUPERMICRO,
    products: products.SUPERMICRO_X8,
    sensorTypes: [MEMORY],
    read: supermicroMemory((channel, slot) => `${channel + 1}${letters(slot)}`),
  },
  {
    manufacturers: SUPERMICRO,
    products: products.SUPERMICRO_THREE_CHANNELS,
    sensorTypes: [MEMORY],
    read: supermicroChannels(3),
  },
  {
    manufacturers: SUPERMICRO,
    products: products.SUPERMICRO_FOUR_CHANNELS,
    sensorTypes: [MEMORY],
    read: supermicroChannels(4),
  },
  {
    manufacturers: SUPERMICRO,
    products: products.SUPERMICRO_LETTERS_RESTART,
    sensorTypes: [MEMORY],
    read: supermicroChannels(0),
  },
  {
    manufacturers: SUPERMICRO,
    sensorTypes: [0xd0],
    read: ({ data1, data2, data3 }) => ({
      state: SUPERMICRO_BMC_STATES[(data1 << 16) | (data2 << 8) | data3],
    }),
  },
  { manufacturers: SUPERMICRO, read: () => ({ aside: '' }) },
  { manufacturers: QUANTA, sensorTypes: [MEMORY], read: () => ({ aside: '' }) },
  {
    // Older boards call the module's number an OEM code. A vendor's own scheme takes both bytes.
    sensorTypes: [MEMORY],
    read: ({ data1, data3 }) =>
      (data1 & 0xf0) === 0x20 && data3 !== 0xff ? { detail: `memory module ${data3}` } : undefined,
  },
];

function allows(list: readonly number[] | undefined, value: number | undefined): boolean {
  return list === undefined || (value !== undefined && list.includes(value));
}

/** What the first rule that fits the machine and the event makes of its OEM bytes. */
export function vendorText(event: StandardRecord, { manufacturer, product }: DecodeContext): VendorText {
  for (const rule of RULES) {
    const fits =
      allows(rule.manufacturers, manufacturer) &&
      allows(rule.products, product) &&
      allows(rule.sensorTypes, event.sensorType) &&
      allows(rule.eventTypes ?? [SENSOR_SPECIFIC_EVENT], event.eventType);
    const text = fits ? rule.read(event) : undefined;
    if (text) return text;
  }
  return {};
}
