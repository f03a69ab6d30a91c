import type { StandardRecord } from '../ipmi/sel-record.js';
import { SEVERITIES, type Severity } from './event.js';
import { DIGITAL_EVENT, type State } from './tables/generic-states.js';

/** "State Asserted" and vendors' own states say nothing of what happened, but the sensor's name often does. */
const TELLING_NAMES: readonly (readonly [RegExp, Severity])[] = [
  [/non.?fatal/i, 'warning'],
  [/the?rm\w*.?trip/i, 'alert'],
  [/cat.?err|(?<![a-z])(ierr|mcerr)|fatal|uncorr/i, 'crit'],
  [/fail|(?<!de)fault|missing/i, 'err'],
  [/(?<!int)err|warn|alert|hot(?!.?(swap|plug|spare))|timeout/i, 'warning'],
];

/** Sensor types whose "State Asserted" is a complaint: from temperature to fan, processor to cooling, and so on. */
const HEALTH_TYPES: readonly number[] = [
  0x01, 0x02, 0x03, 0x04, 0x07, 0x08, 0x09, 0x0a, 0x0c, 0x13, 0x28, 0x29,
];
const GOOD_NEWS = /good|(?<![a-z])ok(?![a-z])|pres|ready/i;

function whenAsserted(event: StandardRecord, state: State | undefined, name: string): Severity {
  const digital = event.eventType === DIGITAL_EVENT && event.offset === 1;
  if (state && !digital) return state[1] ?? 'notice';
  const told = TELLING_NAMES.find(([pattern]) => pattern.test(name))?.[1];
  const complaint = digital && HEALTH_TYPES.includes(event.sensorType) && !GOOD_NEWS.test(name);
  return told ?? (complaint ? 'warning' : 'notice');
}

/** `least` is what the event's data bytes call for. */
export function severityOf(
  event: StandardRecord,
  state: State | undefined,
  name = '',
  least: Severity = 'notice',
): Severity {
  if (event.deasserted) return state?.[2] ?? 'notice';
  const own = whenAsserted(event, state, name);
  return SEVERITIES.indexOf(own) < SEVERITIES.indexOf(least) ? least : own;
}
