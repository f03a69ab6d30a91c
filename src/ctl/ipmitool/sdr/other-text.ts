// Records without a reading, in the layouts of `ipmitool sdr`.
import type { ControllerLocator, DeviceLocator, EventOnlySensor } from '../../../ipmi/sdr-records.js';
import { hasBit, lowerHex, rows, unknownCode, upperHex, type Row } from '../text/printf.js';
import { elistColumns } from './sensor-text.js';
import { details, entityNumbers, entityTitle, typeName } from '../text/sensor-words.js';

type Unreadable = EventOnlySensor | DeviceLocator | ControllerLocator;

/** IPMI 2.0, table 43-12: the device types that ipmitool names, by type and then by modifier. */
const DEVICE_TYPES: Readonly<Record<number, readonly string[]>> = {
  0x00: ['Reserved'],
  0x10: ['IPMI FRU Inventory', 'DIMM Memory ID', 'IPMI FRU Inventory', 'System Processor Cartridge FRU'],
};

/** The bits of a controller's capabilities, from the highest. */
// prettier-ignore
const CAPABILITIES = [
  'Chassis Device', 'Bridge', 'IPMB Event Generator', 'IPMB Event Receiver', 'FRU Inventory Device',
  'SEL Device', 'SDR Repository', 'Sensor Device',
];
const EVENT_GENERATION = ['Enable', 'Disable', 'Do Not Init Controller', 'Reserved'];
const OEM_BYTE = 14;

const byte = (value: number): string => `${upperHex(value)}h`;

function presence({ initialization }: ControllerLocator): string {
  return hasBit(initialization, 5) ? 'Static' : 'Dynamic';
}

/** The status and the text of `sdr elist`, and the text of `sdr list`. */
function summary(record: Unreadable): [status: string, extended: string, brief: string] {
  switch (record.kind) {
    case 'event-only':
      return ['ns', 'Event-Only', 'Event-Only'];
    case 'controller-locator': {
      const text = `${presence(record)} MC @ ${byte(record.address)}`;
      return ['ok', text, text];
    }
    case 'fru-locator': {
      const [kind, at] = [record.logical ? 'Logical' : 'Physical', `FRU @${byte(record.device)}`];
      const entity = `${lowerHex(record.entity.id)}.${lowerHex(record.entity.instance, 1)}`;
      return ['ns', `${kind} ${at}`, `${kind.slice(0, 3)} ${at} ${entity}`];
    }
    case 'generic-locator': {
      const [access, device, oem] = [
        upperHex(record.accessAddress),
        upperHex(record.device),
        record.raw[OEM_BYTE],
      ];
      return ['ns', `Generic Device @${access}h:${device}h.${oem}`, `Generic @${access}:${device}.${oem}`];
    }
  }
}

export function summaryLine(record: Unreadable, layout: 'list' | 'elist' | 'csv'): string {
  const [status, extended, brief] = summary(record);
  const sensor = record.kind === 'event-only' ? record : undefined;
  const number = sensor?.number ?? 0;
  if (layout === 'elist') return elistColumns(record, number, status, extended);
  if (layout === 'list') return `${record.name.padEnd(16)} | ${brief.padEnd(17)} | ${sensor ? 'ns' : 'ok'}`;
  return [record.name, byte(number), status, entityNumbers(record.entity), ...(sensor ? [brief] : [])].join();
}

function controllerLines(record: ControllerLocator): string[] {
  const { initialization, capabilities } = record;
  const required = (bit: number): string => (hasBit(initialization, bit) ? 'Required' : 'Not Required');
  const answer = (bits: number, bit: number): string => (hasBit(bits, bit) ? 'Yes' : 'No');
  return [
    ...rows(23, [
      ['Device Slave Address', byte(record.address)],
      ['Channel Number', `${upperHex(record.channel, 1)}h`],
      ['ACPI System P/S Notif', required(7)],
      ['ACPI Device P/S Notif', required(6)],
      ['Controller Presence', presence(record)],
      ['Logs Init Agent Errors', answer(initialization, 3)],
      ['Event Message Gen', EVENT_GENERATION[initialization & 3]],
    ]),
    'Device Capabilities',
    ...details(CAPABILITIES.map((name, index): Row => [name, answer(capabilities, 7 - index)])),
  ];
}

function deviceLines(record: DeviceLocator): string[] {
  const { deviceType, deviceModifier, logical } = record;
  const isGeneric = record.kind === 'generic-locator';
  const digit = (value: number): string => `${upperHex(value, 1)}h`;
  const type = DEVICE_TYPES[deviceType]?.[deviceModifier] ?? unknownCode((deviceType << 8) | deviceModifier);
  return rows(23, [
    ['Device Access Address', byte(record.accessAddress)],
    [
      isGeneric ? 'Device Slave Address' : logical ? 'Logical FRU Device' : 'Slave Address',
      byte(record.device),
    ],
    ['Address Span', isGeneric ? byte(record.raw.readUInt8(8) & 7) : undefined],
    ['Channel Number', digit(record.channel)],
    ['LUN.Bus', `${digit(record.lun)}.${digit(record.bus)}`],
    ['Device Type.Modifier', `${digit(deviceType)}.${digit(deviceModifier)} (${type})`],
    ['OEM', byte(record.raw.readUInt8(OEM_BYTE))],
  ]);
}

export function recordLines(record: Unreadable, picmg: boolean | undefined): string[] {
  const entity: Row = ['Entity ID', `${entityNumbers(record.entity)} (${entityTitle(record.entity)})`];
  if (record.kind === 'event-only') {
    const type = `${typeName(record.sensorType, picmg)} (0x${lowerHex(record.sensorType)})`;
    return [
      ...rows(23, [
        ['Sensor ID', `${record.name} (0x${lowerHex(record.number, 1)})`],
        entity,
        ['Sensor Type', type],
      ]),
      '',
    ];
  }
  const body = record.kind === 'controller-locator' ? controllerLines(record) : deviceLines(record);
  return [...rows(23, [['Device ID', record.name], entity]), ...body, ''];
}
