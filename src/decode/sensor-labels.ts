import { BMC_ADDRESS } from '../ipmi/command.js';
import type { StandardRecord } from '../ipmi/sel-record.js';
import type { DecodeContext } from './context.js';
import { entityName, hex } from './names.js';
import { isSoftware, type Sensor } from './sensors.js';

/** IPMI 2.0, 39.1: instances from here count within one controller. */
const DEVICE_RELATIVE = 0x60;

/** Which sensor an event is from, and what a line must add to say so. */
export interface Identity {
  readonly sensor: Sensor | undefined;
  /** For ipmievd's part of the line. */
  readonly name: string | undefined;
  readonly entity: string | undefined;
  readonly labels: readonly (string | undefined)[];
}

function entityText({ record, instance }: Sensor, picmg: boolean): string {
  const name = entityName(record.entity.id, picmg) ?? `Entity ${hex(record.entity.id)}`;
  if (instance < DEVICE_RELATIVE) return `${name} ${instance}`;
  const relative = instance - DEVICE_RELATIVE;
  return picmg && relative > 0 ? `${name} slot ${relative}` : `${name} ${relative} of ${hex(record.owner)}`;
}

function address({ number, owner, channel, lun }: StandardRecord): string {
  return (
    `sensor ${hex(number)}` +
    (owner === BMC_ADDRESS ? '' : `, owner ${hex(owner)}`) +
    (channel === 0 ? '' : `, channel ${channel}`) +
    (lun === 0 ? '' : `, LUN ${lun}`)
  );
}

export function identify(event: StandardRecord, { sensors, picmg = false }: DecodeContext): Identity {
  const sensor = sensors.find(event);
  const borrowed = sensor?.record.owner !== event.owner && !isSoftware(event.owner);
  // The cards of a crate number their sensors alike, so another card's record would be a wrong guess.
  if (!sensor || (borrowed && picmg)) {
    return { sensor: undefined, name: undefined, entity: undefined, labels: [address(event)] };
  }
  const { record, distinctBy } = sensor;
  const entity = entityText(sensor, picmg);
  // ipmievd knows the first sensor of a shared record, by the name without its suffix.
  const name = sensor.number === record.number ? record.name : sensor.name;
  const vague = distinctBy !== 'name' || sensor.name === '';
  const labels = [
    name.trim() === sensor.name ? undefined : sensor.name,
    vague || (picmg && sensor.instance > DEVICE_RELATIVE) ? entity : undefined,
    distinctBy === 'number' || sensor.name === '' || borrowed ? address(event) : undefined,
  ];
  return { sensor, name, entity, labels };
}
