import { NetFn, type Request, type Response } from '../../ipmi/command.js';
import type { Hop } from '../../ipmi/connection.js';
import { IpmiError } from '../../ipmi/errors.js';
import { describeHop, hopFailure, SEND_MESSAGE, unwrap } from '../bridge.js';
import { nameOf } from '../client.js';

const TIMEOUT = 0xc3;

/** The error for a request that was sent and not answered. `code` applies when repeating it is harmless. */
export function unanswered(
  request: Request,
  code: 'NO_ANSWER' | 'BRIDGE' | 'DEVICE',
  cause: string,
): IpmiError {
  if (request.repeatable) return new IpmiError(code, cause);
  return new IpmiError(
    'OUTCOME_UNKNOWN',
    `${nameOf(request)} may or may not have been carried out: ${cause}`,
  );
}

/** What the driver's reply means. The driver makes the first hop itself, and reports any fault on that bus as a timeout. */
export function interpret(reply: Buffer, request: Request, hops: readonly Hop[]): Response {
  const code = reply[0];
  if (code === undefined) throw new IpmiError('MALFORMED', `the reply to ${nameOf(request)} is empty`);
  const response = { code, data: reply.subarray(1) };
  const [first, second] = hops;
  if (!first) return response;

  if (code === TIMEOUT) {
    const cause = `no answer from ${describeHop(hops, 0)}; check the address and the channel`;
    throw unanswered(request, 'BRIDGE', cause);
  }
  if (!second) return response;

  const header = { to: 0, toLun: 0, from: first.address, fromLun: 0, sequence: 0 };
  const result = unwrap(
    { ...header, netFn: NetFn.app | 1, command: SEND_MESSAGE, data: reply },
    request,
    hops,
    1,
  );
  if (result?.kind === 'answer') return result.response;
  if (result?.kind === 'failed') throw hopFailure(hops, result.hop, result.code);
  // The driver takes one reply to a request, and discards an answer that follows an acknowledgement.
  const cause = `${describeHop(hops, 0)} did not enclose the next hop's answer, which the local driver needs; use the LAN`;
  throw unanswered(request, 'BRIDGE', cause);
}
