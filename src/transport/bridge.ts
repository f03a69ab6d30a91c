import { BMC_ADDRESS, NetFn, type Request, type Response } from '../ipmi/command.js';
import { describeCompletion, hexByte } from '../ipmi/completion.js';
import type { Hop, Route } from '../ipmi/connection.js';
import { IpmiError } from '../ipmi/errors.js';
import { CONSOLE_ADDRESS, encodeFrame, hasValidChecksums, readFrame, type Frame } from '../ipmi/ipmb.js';

export const SEND_MESSAGE = 0x34;
const TRACK_REQUEST = 0x40;

/** Send Message's own completion codes (IPMI 2.0, 22.7). */
const BUS_FAULTS: Readonly<Record<number, string>> = {
  0x80: 'invalid session handle',
  0x81: 'lost arbitration on the bus',
  0x82: 'bus error',
  0x83: 'nobody is at that address',
};

function frameOf(request: Request, to: number, from: number, sequence: number, lun = 0): Frame {
  const { netFn, command, data } = request;
  return { to, toLun: request.lun ?? lun, netFn, from, fromLun: 0, sequence, command, data };
}

/**
 * What to ask of the controller before the route's first hop: `request` inside one Send Message for each
 * hop. `localAddress` is the requester that the inner frames name.
 */
export function wrap(request: Request, route: Route, sequence: number, localAddress: number): Request {
  return route.hops.reduceRight<Request>(
    (inner, { channel, address }) => ({
      netFn: NetFn.app,
      command: SEND_MESSAGE,
      data: Buffer.concat([
        Uint8Array.of(TRACK_REQUEST | channel),
        encodeFrame(frameOf(inner, address, localAddress, sequence, route.lun)),
      ]),
      lun: 0,
      repeatable: request.repeatable,
    }),
    request,
  );
}

/** The frame that a remote console sends to the BMC. */
export function lanFrame(request: Request, route: Route, sequence: number, localAddress: number): Buffer {
  const outer = route.hops.length === 0 ? request : wrap(request, route, sequence, localAddress);
  return encodeFrame(frameOf(outer, BMC_ADDRESS, CONSOLE_ADDRESS, sequence, route.lun));
}

export type Unwrapped =
  | { readonly kind: 'answer'; readonly response: Response }
  /** The request has been passed on to `hops[hop]`; the answer is yet to come, or came `garbled`. */
  | { readonly kind: 'acknowledged'; readonly hop: number; readonly garbled: boolean }
  /** It could not be passed on to `hops[hop]`. */
  | { readonly kind: 'failed'; readonly hop: number; readonly code: number };

function isSendMessage({ netFn, command }: Frame | Request): boolean {
  return (netFn | 1) === (NetFn.app | 1) && command === SEND_MESSAGE;
}

/**
 * What a response frame says about `request`; undefined when it is about something else. Hubs nest their
 * replies to any depth, so layers are peeled, not counted. Sequence numbers are the caller's to check.
 */
export function unwrap(
  frame: Frame,
  request: Request,
  hops: readonly Hop[],
  depth = 0,
  needsChecksums = true,
): Unwrapped | undefined {
  const code = frame.data[0];
  if (code === undefined || (frame.netFn & 1) === 0) return undefined;
  const matches = frame.netFn === (request.netFn | 1) && frame.command === request.command;
  const isLayer =
    hops.length > 0 && isSendMessage(frame) && !(matches && frame.from === hops.at(-1)?.address);
  if (!isLayer)
    return matches ? { kind: 'answer', response: { code, data: frame.data.subarray(1) } } : undefined;
  const sender = hops.findIndex(({ address }) => address === frame.from);
  const hop = Math.min(frame.from === BMC_ADDRESS ? depth : Math.max(depth, sender + 1), hops.length - 1);
  if (code !== 0) return { kind: 'failed', hop, code };
  const bytes = frame.data.subarray(1);
  const inner = readFrame(bytes);
  const reply = inner && unwrap(inner, request, hops, depth + 1, needsChecksums);
  if (inner && (hasValidChecksums(bytes) || (reply && !needsChecksums))) return reply;
  return { kind: 'acknowledged', hop, garbled: reply !== undefined };
}

/** Such as `hop 2 of 2 (14h on channel 7)`. */
export function describeHop(hops: readonly Hop[], index: number): string {
  const { address, channel } = hops[index]!;
  return `hop ${index + 1} of ${hops.length} (${hexByte(address)} on channel ${channel})`;
}

/** The error for a Send Message that was refused with `code`. */
export function hopFailure(hops: readonly Hop[], index: number, code: number): IpmiError {
  const cause = `${BUS_FAULTS[code] ?? describeCompletion(code)} (${hexByte(code)})`;
  return new IpmiError(
    'BRIDGE',
    `bridging failed at ${describeHop(hops, index)}: ${cause}; check the address and the channel`,
    code,
  );
}

/** Where silence began: at `hops[reached]`, or beyond it. */
export function describeSilentHop(hops: readonly Hop[], reached: number): string {
  return hops
    .map((_, index) => describeHop(hops, index))
    .slice(reached)
    .join(' or ');
}
