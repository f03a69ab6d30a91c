import type { Sensors } from '../../../decode/sensors.js';
import { askablesOf, isWorthReading, type Askable } from './reading.js';

/** Making a list costs a good part of reading its sensors, so identical machines share one while any of them reads. */
const lists = new WeakMap<Sensors, { readonly picmg: boolean; readonly list: WeakRef<readonly Askable[]> }>();

/** Those that can show a fault, or that a part is absent. Undefined if the repository has no sensors at all. */
export function sensorsToSweep(sensors: Sensors, picmg: boolean): readonly Askable[] | undefined {
  const made = lists.get(sensors);
  const shared = made?.picmg === picmg ? made.list.deref() : undefined;
  if (shared) return shared;
  const records = sensors.records();
  if (records.length === 0) return undefined;
  const list = records.flatMap(askablesOf).filter((sensor) => isWorthReading(sensor, picmg));
  lists.set(sensors, { picmg, list: new WeakRef(list) });
  return list;
}
