import { randomInt } from 'node:crypto';
import { BMC_ADDRESS, type Request, type Response } from '../ipmi/command.js';
import { decodeFrame, FRAME_SEQUENCES } from '../ipmi/ipmb.js';
import { getAuthCapabilities, levelOf } from '../ipmi/session-commands.js';
import { lanFrame, unwrap } from './bridge.js';
import type { Match } from './channel.js';
import { DIRECT } from './client.js';
import { AUTH_TYPE_NUMBERS, decodeLanPacket, encodeLanPacket } from './wire/lan-packet.js';
import { decodeLanplusPacket, UNPROTECTED } from './wire/lanplus-packet.js';

/** A request as it is sent, and how to know its reply. */
export interface Question<T> {
  readonly datagram: Buffer;
  readonly match: Match<T>;
}

const NO_KEY = Buffer.alloc(0);

/** A frame for the BMC itself, and a test for the frame that answers it. */
export function framed(request: Request): { message: Buffer; answerIn: Match<Response> } {
  const sequence = randomInt(FRAME_SEQUENCES);
  return {
    message: lanFrame(request, DIRECT, sequence, BMC_ADDRESS),
    answerIn(message) {
      const frame = decodeFrame(message);
      const reply = frame?.sequence === sequence ? unwrap(frame, request, DIRECT.hops) : undefined;
      return reply?.kind === 'answer' ? reply.response : undefined;
    },
  };
}

/** Nothing vouches for the reply. Some BMCs send it as RMCP+. */
export function outsideSession(request: Request): Question<Response> {
  const { message, answerIn } = framed(request);
  return {
    datagram: encodeLanPacket(
      { authType: AUTH_TYPE_NUMBERS.none, sessionId: 0, sequence: 0, message },
      NO_KEY,
    ),
    match(datagram) {
      const reply = decodeLanPacket(datagram)?.message ?? decodeLanplusPacket(datagram, UNPROTECTED)?.payload;
      return reply && answerIn(reply);
    },
  };
}

/** What every BMC answers, with or without a session. */
export function signOfLife(): Question<Response> {
  return outsideSession(getAuthCapabilities(levelOf('user'), false));
}
