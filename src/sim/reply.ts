import { NO_DATA, type Response } from '../ipmi/command.js';
import type { Frame } from '../ipmi/ipmb.js';

/** Privilege levels as they are numbered on the wire. */
export const Level = { none: 0, callback: 1, user: 2, operator: 3, administrator: 4, oem: 5 } as const;

/** Generic completion codes (IPMI 2.0, table 5-2). */
export const Code = {
  busy: 0xc0,
  invalidCommand: 0xc1,
  timeout: 0xc3,
  outOfSpace: 0xc4,
  reservationCancelled: 0xc5,
  badLength: 0xc7,
  outOfRange: 0xc9,
  cannotReturnThatMany: 0xca,
  notPresent: 0xcb,
  invalidField: 0xcc,
  illegalForSensor: 0xcd,
  insufficientPrivilege: 0xd4,
  unspecified: 0xff,
} as const;

export interface SimRequest {
  readonly netFn: number;
  readonly command: number;
  readonly data: Buffer;
  readonly lun?: number;
  /** The session's level. Without it, everything is allowed. */
  readonly privilege?: number;
  /** How many bridges it has crossed. */
  readonly hops?: number;
}

/** Names a command. Any `Command` or `Request` will do. */
export interface Selector {
  readonly netFn: number;
  readonly command: number;
}

export function matches(request: Selector, selector: Selector): boolean {
  return request.netFn === selector.netFn && request.command === selector.command;
}

export interface Reply extends Response {
  /** Added to the BMC's usual delay. */
  readonly delayMs?: number;
  /** What follows the reply, a datagram each: further responses to the request, or frames as they are. */
  readonly later?: readonly (Response | Frame)[];
}

/** Undefined is silence. */
export type Answer = Reply | undefined;

/** Stands in front of a controller. `next` carries the request out, or another in its place. */
export type Fault = (request: SimRequest, next: (request?: SimRequest) => Answer) => Answer;

/** Sees each datagram. It calls `pass` to let one through: never, once, twice, later or with other bytes. */
export type DatagramFault = (datagram: Buffer, pass: (datagram: Buffer) => void, way: 'in' | 'out') => void;

/** A command as a controller of type `T` implements it. */
export type Handler<T> = readonly [
  command: number,
  privilege: number,
  minLength: number,
  run: (target: T, data: Buffer, request: SimRequest) => Answer,
];

/** Carries a request out with the matching handler. Without a `target`, the commands do not exist. */
export function dispatch<T>(
  handlers: readonly Handler<T>[],
  target: T | undefined,
  request: SimRequest,
): Answer {
  const handler = handlers.find(([command]) => command === request.command);
  if (!handler || target === undefined) return refuse(Code.invalidCommand);
  const [, privilege, minLength, run] = handler;
  if ((request.privilege ?? Level.oem) < privilege) return refuse(Code.insufficientPrivilege);
  return request.data.length < minLength ? refuse(Code.badLength) : run(target, request.data, request);
}

export function implemented<T>(handlers: readonly Handler<T>[], request: SimRequest): boolean {
  return handlers.some(([command]) => command === request.command);
}

/** A successful reply, made of bytes and buffers. */
export function ok(...parts: readonly (number | Uint8Array)[]): Reply {
  const data = Buffer.allocUnsafe(
    parts.reduce<number>((sum, part) => sum + (typeof part === 'number' ? 1 : part.length), 0),
  );
  let at = 0;
  for (const part of parts) {
    if (typeof part === 'number') {
      data[at++] = part;
    } else {
      data.set(part, at);
      at += part.length;
    }
  }
  return { code: 0, data };
}

export function refuse(code: number): Reply {
  return { code, data: NO_DATA };
}

export function le16(value: number): [number, number] {
  return [value & 0xff, (value >> 8) & 0xff];
}

export function le32(value: number): [number, number, number, number] {
  return [...le16(value), ...le16(value >>> 16)];
}

export function nowSeconds(): number {
  return Math.floor(Date.now() / 1000);
}
