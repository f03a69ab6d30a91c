import type { StandardRecord } from '../ipmi/sel-record.js';
import type { Severity } from './event.js';
import { hex, statesOf } from './names.js';
import * as codes from './tables/event-codes.js';
import { GENERIC_STATES, SENSOR_SPECIFIC_EVENT, SEVERITY_EVENT } from './tables/generic-states.js';

/** IPMI 2.0, table 29-6: what event data 1 says of data 2 and 3. In a threshold event, `standard` is a number. */
export const Use = { unspecified: 0, standard: 1, oem: 2, specific: 3 } as const;

export function useOf(event: StandardRecord, byte: 2 | 3): number {
  return (event.data1 >> (byte === 2 ? 6 : 4)) & 3;
}

/** What event data 2 and 3 add to a discrete event. */
export interface EventData {
  /** Replaces the offset's text, where ipmievd does the same. */
  readonly state?: string | undefined;
  readonly previous?: string | undefined;
  readonly details: readonly (string | undefined)[];
  /** The least severity of an assertion, when trouble shows in these bytes. */
  readonly severity?: Severity | undefined;
  /** They hold a code that the specification does not define for this state. */
  readonly opaque?: boolean;
}

/** A byte is undefined when the event does not carry it. */
type Byte = number | undefined;
type Reader = (data2: Byte, data3: Byte, event: StandardRecord) => EventData;

function say(...details: (string | undefined)[]): EventData {
  return { details };
}

function given(byte: Byte, text: (byte: number) => string | undefined): string | undefined {
  return byte === undefined ? undefined : text(byte);
}

function nameIn(names: readonly (string | undefined)[], code: number, noun: string): string {
  return names[code] ?? `${noun} ${hex(code)}`;
}

function firmware(names: readonly string[], noun: string, remark?: string): Reader {
  return (code) => {
    const state = given(code, (known) => names[known]);
    return { state, details: [state ? remark : given(code, (other) => `${noun} code ${hex(other)}`)] };
  };
}

/** The specification has the error in data 3. ipmievd reads data 2, which stands unless data 3 differs. */
const powerSupplyError: Reader = (data2, data3) => {
  const error = given(data3, (code) => nameIn(codes.POWER_SUPPLY_ERRORS, code & 0x0f, 'error type'));
  const claimed = given(data2, (code) => codes.POWER_SUPPLY_ERRORS[code]);
  return claimed && claimed === (error ?? claimed)
    ? { state: `Config Error: ${claimed}`, details: [] }
    : say(error);
};

const versionChange: Reader = (code, _, event) => {
  const what = given(code, (type) => (type ? nameIn(codes.VERSION_CHANGES, type, 'change type') : undefined));
  const inText = (event.offset === 1 || event.offset === 7) && codes.VERSION_CHANGES.includes(what);
  // The two states of success are deasserted to say that a change failed.
  const outcome = event.deasserted && (event.offset === 6 || event.offset === 7) ? 'unsuccessful' : undefined;
  return what && inText
    ? { state: `${statesOf(event)[event.offset]?.[0]}, ${what}`, details: [outcome] }
    : say(what, outcome);
};

const loggingDisabled: Reader = (type, which) =>
  say(
    given(type, (code) => `event type ${hex(code)}`),
    given(which, (bits) =>
      bits & 0x20
        ? 'all its events'
        : `${bits & 0x10 ? 'assertions' : 'deassertions'} of state ${bits & 0x0f}`,
    ),
  );

/** Intel's BIOS fills data 2 in without saying so. */
const clockSync: Reader = (_2, _3, event) => {
  if (useOf(event, 2) === Use.oem || (event.data2 & 0x7e) !== 0) return say();
  const clock = event.data2 & 1 ? 'SDR' : 'SEL';
  return say(
    event.data2 & 0x80
      ? `second of pair, after the ${clock} clock was set`
      : `first of pair, before the ${clock} clock was set`,
  );
};

/** Linux puts the first three characters of its panic message in the sensor number and the data. */
const criticalStop: Reader = (_2, _3, { data1, number, data2, data3, owner }) => {
  const text = String.fromCharCode(number, data2, data3);
  const linux = data1 === 0xa1 && (owner === 0x41 || owner === 0x21) && /^[ -~]+$/.test(text);
  return say(linux ? `panic message begins "${text}"` : undefined);
};

const sessionAudit: Reader = (user, how, { offset }) =>
  say(
    given(user, (id) => (id & 0x3f ? `user ${id & 0x3f}` : undefined)),
    given(how, (bits) => `channel ${bits & 0x0f}`),
    given(how, (bits) => (offset === 1 ? codes.SESSION_ENDS[(bits >> 4) & 3] : undefined)),
  );

const fruFailure: Reader = (access, device) =>
  say(
    given(device, (id) => ((access ?? 0x80) & 0x80 ? `FRU ${id}` : `FRU at address ${hex(id & 0xfe)}`)),
    given(access, (bits) => (bits & 0x1f ? `LUN ${(bits >> 3) & 3}, bus ${bits & 7}` : undefined)),
  );

/** The high half of a byte whose low half is the state before. */
export function cause(names: readonly string[], byte: number): string | undefined {
  return byte >> 4 === 0x0f ? undefined : `cause: ${nameIn(names, byte >> 4, 'code')}`;
}

/** The low half of that byte. A controller that does not know the state before repeats the new one. */
export function stateBefore(byte: number, { offset }: StandardRecord): number | undefined {
  return (byte & 0x0f) === offset ? undefined : byte & 0x0f;
}

/** Unexpected extraction, no IPMB address, unexpected deactivation. */
const FRU_FAULT_CAUSES: readonly number[] = [7, 9, 10];

const fruState: Reader = (change, _, event) => {
  if (change === undefined) return say();
  const before = stateBefore(change, event);
  return {
    previous: before === undefined ? undefined : statesOf(event)[before]?.[0],
    details: [cause(codes.FRU_STATE_CAUSES, change)],
    severity: FRU_FAULT_CAUSES.includes(change >> 4) ? 'err' : undefined,
  };
};

export function bitNames(names: readonly string[], bits: number): string | undefined {
  return names.filter((_, bit) => bits & (1 << bit)).join(', ') || undefined;
}

const UNKNOWN_POWER_STATE = 0x0d;

const memoryModule = (id: number): string => `memory module ${id}`;

/** IPMI 2.0, table 42-3: by sensor type, then by offset or for all of them. */
const READERS: Readonly<Record<number, Readonly<Partial<Record<number | 'all', Reader>>>>> = {
  0x05: { 4: (id) => say(given(id, (n) => `network controller ${n}`)) },
  0x08: { 6: powerSupplyError },
  0x0c: { all: (_, id) => say(given(id, memoryModule)) },
  0x0f: {
    0: firmware(codes.FIRMWARE_ERRORS, 'error', 'firmware error'),
    1: firmware(codes.FIRMWARE_STEPS, 'progress', 'firmware hang'),
    2: firmware(codes.FIRMWARE_STEPS, 'progress'),
  },
  0x10: {
    0: (id) => say(given(id, memoryModule)),
    1: loggingDisabled,
    5: (_, percent) => say(given(percent, (n) => `${n}% full`)),
    6: (id, kind) =>
      say(given(id, (n) => `${(kind ?? 0) & 0x80 ? "vendor's processor number" : 'processor'} ${n}`)),
  },
  0x12: {
    3: (entry) =>
      say(
        given(entry, (bits) => nameIn(codes.AUXILIARY_LOGS, bits & 0x0f, 'log type')),
        given(entry, (bits) => nameIn(codes.AUXILIARY_LOG_ACTIONS, bits >> 4, 'action')),
      ),
    4: (actions) => say(given(actions, (bits) => bitNames(codes.PEF_ACTIONS, bits))),
    5: clockSync,
  },
  0x19: {
    0: (wanted, actual) =>
      say(
        given(wanted, (state) => `requested ${nameIn(codes.ACPI_STATES, state, 'state')}`),
        given(actual, (state) =>
          state === UNKNOWN_POWER_STATE ? undefined : `while in ${nameIn(codes.ACPI_STATES, state, 'state')}`,
        ),
      ),
  },
  0x1d: {
    7: (why, channel) =>
      say(
        given(why, (code) => `cause: ${nameIn(codes.RESTART_CAUSES, code & 0x0f, 'code')}`),
        given(channel, (n) => `channel ${n & 0x0f}`),
      ),
  },
  0x20: { 1: criticalStop },
  0x21: {
    all: (type, slot) => {
      const words = [given(type, (code) => nameIn(codes.SLOT_TYPES, code & 0x7f, 'type')), 'slot', slot];
      return (type ?? slot) === undefined ? say() : say(words.join(' ').trim());
    },
  },
  0x23: {
    all: (timer) =>
      say(
        given(timer, (bits) => codes.WATCHDOG_TIMERS[bits & 0x0f]?.concat(' timer')),
        given(timer, (bits) => codes.WATCHDOG_INTERRUPTS[bits >> 4]?.concat(' interrupt')),
      ),
  },
  0x28: {
    0: (number) => say(given(number, (n) => `affected sensor ${hex(n)}`)),
    4: (number) => say(given(number, (n) => `failed sensor ${hex(n)}`)),
    5: fruFailure,
  },
  0x2a: { all: sessionAudit },
  0x2b: { all: versionChange },
  0x2c: { all: fruState },
};

/** Data 2 of any discrete event can hold the state before, and an offset of the generic severity states. */
function transition(event: StandardRecord, picmg: boolean): EventData {
  if (useOf(event, 2) !== Use.standard) return say();
  const before = event.data2 & 0x0f;
  const [level, severity] = GENERIC_STATES[SEVERITY_EVENT]?.[event.data2 >> 4] ?? [];
  return {
    previous: before === 0x0f ? undefined : (statesOf(event, picmg)[before]?.[0] ?? `state ${before}`),
    details: [level],
    severity,
  };
}

/** The bytes that only the vendor can explain, in hex. */
export function oemBytes(event: StandardRecord, all: boolean): string | undefined {
  const flagged = useOf(event, 2) === Use.oem || useOf(event, 3) === Use.oem;
  if (!(all || flagged) || (event.data2 & event.data3) === 0xff) return undefined;
  return hex((event.data2 << 8) | event.data3, 4).slice(2);
}

export function readEventData(event: StandardRecord, picmg: boolean): EventData {
  const common = transition(event, picmg);
  const carried = (byte: 2 | 3, value: number): Byte =>
    useOf(event, byte) === Use.specific && value !== 0xff ? value : undefined;
  const [data2, data3] = [carried(2, event.data2), carried(3, event.data3)];
  const readers = event.eventType === SENSOR_SPECIFIC_EVENT ? READERS[event.sensorType] : undefined;
  const reader = readers?.[event.offset] ?? readers?.all;
  const own = reader?.(data2, data3, event);
  if (!own) return { ...common, opaque: (data2 ?? data3) !== undefined };
  return {
    state: own.state,
    previous: own.previous ?? common.previous,
    details: [...own.details, ...common.details],
    severity: own.severity ?? common.severity,
  };
}
