import { GENERIC_STATES, SENSOR_SPECIFIC_EVENT, type State } from './tables/generic-states.js';
import { MANUFACTURERS } from './tables/manufacturers.js';
import { ENTITIES, SENSOR_TYPES } from './tables/names.js';
import { PICMG_ENTITIES, PICMG_SENSOR_TYPES, PICMG_STATES } from './tables/picmg.js';
import { SPECIFIC_STATES } from './tables/specific-states.js';

export function hex(value: number, digits = 2): string {
  return `0x${value.toString(16).padStart(digits, '0')}`;
}

export function sensorTypeName(code: number, picmg = false): string | undefined {
  return SENSOR_TYPES[code] ?? (picmg ? PICMG_SENSOR_TYPES[code] : undefined);
}

export function entityName(id: number, picmg = false): string | undefined {
  return ENTITIES[id] ?? (picmg ? PICMG_ENTITIES[id] : undefined);
}

export function manufacturerName(id: number): string | undefined {
  return MANUFACTURERS[id];
}

/** The states that a sensor can be in, by offset. */
export function statesOf(
  { sensorType, eventType }: { readonly sensorType: number; readonly eventType: number },
  picmg = false,
): readonly (State | undefined)[] {
  if (eventType !== SENSOR_SPECIFIC_EVENT) return GENERIC_STATES[eventType] ?? [];
  return SPECIFIC_STATES[sensorType] ?? (picmg ? PICMG_STATES[sensorType] : undefined) ?? [];
}
