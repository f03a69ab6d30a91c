import type { StandardRecord } from '../ipmi/sel-record.js';
import { bitNames, cause, stateBefore, type EventData } from './event-data.js';
import { SENSOR_SPECIFIC_EVENT } from './tables/generic-states.js';
import { HOT_SWAP_CAUSES, HOT_SWAP_STATES, IPMB_FAULTS, POWER_CHANNEL_FLAGS } from './tables/picmg.js';

const UNSPECIFIED = 0xff;
const GLOBAL_STATUS = 0;
const OVERCURRENTS = 0x24;
/** Surprise extraction, invalid address, unexpected deactivation, power failure. */
const FAULT_CAUSES: readonly number[] = [6, 8, 9, 10];

function hotSwap(event: StandardRecord): EventData {
  const { offset, data2, data3 } = event;
  const before = stateBefore(data2, event);
  return {
    previous: before !== undefined && before < HOT_SWAP_STATES.length ? `M${before}` : undefined,
    details: [
      HOT_SWAP_STATES[offset] && `now ${HOT_SWAP_STATES[offset]}`,
      cause(HOT_SWAP_CAUSES, data2),
      data3 === UNSPECIFIED ? undefined : `FRU ${data3}`,
    ],
    severity: FAULT_CAUSES.includes(data2 >> 4) ? 'err' : undefined,
  };
}

function ipmbLink({ data2, data3 }: StandardRecord): EventData | undefined {
  if (data3 === UNSPECIFIED) return undefined;
  const [a, b] = [IPMB_FAULTS[data3 & 7], IPMB_FAULTS[(data3 >> 4) & 7]];
  const channel = data2 === UNSPECIFIED || data2 >> 4 === 0 ? undefined : `channel ${data2 >> 4}`;
  return { details: [channel, a && `IPMB-A ${a}`, b && `IPMB-B ${b}`] };
}

function powerChannel({ offset, data2, data3 }: StandardRecord): EventData | undefined {
  if (data2 === UNSPECIFIED || offset > 1) return undefined;
  if (offset !== GLOBAL_STATUS) {
    return {
      details: [`power channel ${data3}`, bitNames(POWER_CHANNEL_FLAGS, data2) ?? 'off'],
      severity: data2 & OVERCURRENTS ? 'err' : undefined,
    };
  }
  const faults = bitNames(['management power not good', 'payload power not good'], ~data2 >> 1);
  return {
    details: [
      `${data2 & 1 ? 'primary' : 'redundant'} power module`,
      faults,
      data2 & 8 ? 'redundant module supplying payload' : undefined,
    ],
    severity: faults ? 'err' : undefined,
  };
}

const READERS: Readonly<Record<number, (event: StandardRecord) => EventData | undefined>> = {
  0xf0: hotSwap,
  0xf1: ipmbLink,
  0xf3: powerChannel,
};

/** Event data 2 and 3 of PICMG's own sensor types, which mark them as OEM codes. */
export function readPicmgData(event: StandardRecord): EventData | undefined {
  return event.eventType === SENSOR_SPECIFIC_EVENT ? READERS[event.sensorType]?.(event) : undefined;
}
