import { THIS_CHANNEL } from './channel-commands.js';
import { NetFn, type Command } from './command.js';
import { PRIVILEGES, type Privilege } from './connection.js';

export const USER_NAME_BYTES = 16;
const EXTENDED_DATA = 0x80;

/** The number of a privilege level: 1 is Callback, 4 Administrator. */
export function levelOf(privilege: Privilege): number {
  return PRIVILEGES.indexOf(privilege) + 1;
}

const session = { netFn: NetFn.app, repeatable: true } as const;

export interface AuthCapabilities {
  /** Bit n stands for the authentication type numbered n. */
  readonly authTypes: number;
  readonly perMessageAuthDisabled: boolean;
  readonly hasLanplus: boolean;
}

/** IPMI 2.0, 22.13. A BMC of IPMI 1.5 may refuse the `extended` form. */
export function getAuthCapabilities(level: number, extended: boolean): Command<AuthCapabilities> {
  return {
    name: 'Get Channel Authentication Capabilities',
    ...session,
    command: 0x38,
    data: Buffer.from([THIS_CHANNEL | (extended ? EXTENDED_DATA : 0), level]),
    minLength: 4,
    parse: (data) => ({
      authTypes: data.readUInt8(1) & 0x3f,
      perMessageAuthDisabled: (data.readUInt8(2) & 0x10) !== 0,
      hasLanplus: (data.readUInt8(1) & EXTENDED_DATA) !== 0 && (data.readUInt8(3) & 0x02) !== 0,
    }),
  };
}

export interface Challenge {
  readonly temporaryId: number;
  readonly challenge: Buffer;
}

/** IPMI 2.0, 22.16. */
export function getSessionChallenge(authType: number, user: Buffer): Command<Challenge> {
  const request = Buffer.alloc(1 + USER_NAME_BYTES);
  request[0] = authType;
  user.copy(request, 1);
  return {
    name: 'Get Session Challenge',
    ...session,
    command: 0x39,
    data: request,
    minLength: 20,
    parse: (data) => ({ temporaryId: data.readUInt32LE(0), challenge: data.subarray(4, 20) }),
  };
}

export interface Activation {
  /** For the rest of the session. */
  readonly authType: number;
  readonly sessionId: number;
  /** The number of our first packet. */
  readonly sequence: number;
}

/** IPMI 2.0, 22.17. `bmcSequence` is the number that the BMC's packets are to start from. */
export function activateSession(
  authType: number,
  level: number,
  challenge: Buffer,
  bmcSequence: number,
): Command<Activation> {
  const request = Buffer.from([authType, level, ...challenge, 0, 0, 0, 0]);
  request.writeUInt32LE(bmcSequence, 18);
  return {
    name: 'Activate Session',
    ...session,
    command: 0x3a,
    data: request,
    minLength: 9,
    parse: (data) => ({
      authType: data.readUInt8(0) & 0x0f,
      sessionId: data.readUInt32LE(1),
      sequence: data.readUInt32LE(5),
    }),
  };
}

/** IPMI 2.0, 22.18. Level 0 changes nothing. The result is the session's level. */
export function setSessionPrivilege(level: number): Command<number> {
  return {
    name: 'Set Session Privilege Level',
    ...session,
    command: 0x3b,
    data: Buffer.from([level]),
    minLength: 1,
    parse: (data) => data.readUInt8(0) & 0x0f,
  };
}

/** IPMI 2.0, 22.19. */
export function closeSession(sessionId: number): Command<void> {
  const data = Buffer.alloc(4);
  data.writeUInt32LE(sessionId);
  return { name: 'Close Session', ...session, command: 0x3c, data, minLength: 0, parse: () => undefined };
}
