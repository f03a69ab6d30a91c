/** IPMI 2.0, table 5-2, in ipmitool's words, which scripts match on. */
const DESCRIPTIONS: Readonly<Record<number, string>> = {
  0x00: 'Command completed normally',
  0xc0: 'Node busy',
  0xc1: 'Invalid command',
  0xc2: 'Invalid command on LUN',
  0xc3: 'Timeout',
  0xc4: 'Out of space',
  0xc5: 'Reservation cancelled or invalid',
  0xc6: 'Request data truncated',
  0xc7: 'Request data length invalid',
  0xc8: 'Request data field length limit exceeded',
  0xc9: 'Parameter out of range',
  0xca: 'Cannot return number of requested data bytes',
  0xcb: 'Requested sensor, data, or record not found',
  0xcc: 'Invalid data field in request',
  0xcd: 'Command illegal for specified sensor or record type',
  0xce: 'Command response could not be provided',
  0xcf: 'Cannot execute duplicated request',
  0xd0: 'SDR Repository in update mode',
  0xd1: 'Device firmeware in update mode',
  0xd2: 'BMC initialization in progress',
  0xd3: 'Destination unavailable',
  0xd4: 'Insufficient privilege level',
  0xd5: 'Command not supported in present state',
  0xd6: 'Cannot execute command, command disabled',
  0xff: 'Unspecified error',
};

export const RESERVATION_CANCELLED = 0xc5;
export const INSUFFICIENT_PRIVILEGE = 0xd4;

export function describeCompletion(code: number): string {
  return DESCRIPTIONS[code] ?? `Unknown (0x${code.toString(16).toUpperCase().padStart(2, '0')})`;
}

/** A byte as the specification writes it, such as `C1h`. */
export function hexByte(byte: number): string {
  return `${byte.toString(16).toUpperCase().padStart(2, '0')}h`;
}

export const NOT_PRESENT = 0xcb;

type Code = number | undefined;

/** Busy, timed out, cannot respond, updating, initialising, not in this state; and 81h, a store's "erasing" or "busy". */
export function isBusy(code: Code): boolean {
  return [0x81, 0xc0, 0xc3, 0xce, 0xd0, 0xd1, 0xd2, 0xd5].includes(code!);
}

/** Out of range, not present, invalid field: the ways in which BMCs say "no such record". */
export function isAbsent(code: Code): boolean {
  return [0xc9, NOT_PRESENT, 0xcc].includes(code!);
}

/** No such command, or not for this account. */
export function isUnsupported(code: Code): boolean {
  return [0xc1, 0xc2, INSUFFICIENT_PRIVILEGE].includes(code!);
}

/** An objection to the request itself, which would be the same later: the above two, or one to its lengths. */
export function isObjection(code: Code): boolean {
  return isAbsent(code) || isUnsupported(code) || [0xc7, 0xc8, 0xca].includes(code!);
}
