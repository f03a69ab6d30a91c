import { PRIVILEGES, type Connection } from '../ipmi/connection.js';
import { getDeviceId } from '../ipmi/device-commands.js';
import { IpmiError } from '../ipmi/errors.js';
import { levelOf, setSessionPrivilege, USER_NAME_BYTES } from '../ipmi/session-commands.js';
import type { Channel } from './channel.js';
import type { Session } from './session.js';

export interface Login {
  readonly session: Session;
  /** The privilege level that the session has. */
  readonly level: number;
  /** The cipher suite, for RMCP+. */
  readonly suite?: number;
  /** How it is authenticated, in words. */
  readonly method: string;
}

export const USER_LEVEL = levelOf('user');
export const ADMINISTRATOR_LEVEL = levelOf('administrator');

/** The level to ask for first. */
export function wantedLevel({ privilege }: Connection): number {
  return privilege ? levelOf(privilege) : ADMINISTRATOR_LEVEL;
}

/** Intel's 82571 handles sessions itself. It is not asked for its capabilities, or to raise the privilege. */
export function isPassThrough(connection: Connection): boolean {
  return connection.oem === 'i82571spt' && connection.interface === 'lanplus';
}

export function levelName(level: number): string {
  return PRIVILEGES[level - 1]?.toUpperCase() ?? String(level);
}

export function userBytes({ user = '' }: Connection): Buffer {
  return Buffer.from(user).subarray(0, USER_NAME_BYTES);
}

function account({ user }: Connection): string {
  return user ? `user ${JSON.stringify(user)}` : 'the anonymous user';
}

export function badPassword(connection: Connection, sign = 'the BMC rejected it'): IpmiError {
  return new IpmiError(
    'BAD_PASSWORD',
    `wrong password for ${account(connection)}: ${sign}; check -P, -f or -E`,
  );
}

export function unknownUser(connection: Connection): IpmiError {
  const cause = `the BMC does not know ${account(connection)}, or has disabled it`;
  return new IpmiError('UNKNOWN_USER', `unknown user: ${cause}; check -U`);
}

export function privilegeRefused(connection: Connection, level: number): IpmiError {
  const remedy = connection.privilege ? 'lower -L or leave it out' : 'give the account access over the LAN';
  const cause = `the BMC refuses ${account(connection)} the privilege level ${levelName(level)}`;
  return new IpmiError('PRIVILEGE', `${cause}; ${remedy}`);
}

export function sessionsFull(otherCause = ''): IpmiError {
  const cause = `the BMC has no free session${otherCause}`;
  return new IpmiError(
    'SESSIONS_FULL',
    `${cause}; close other sessions, or wait a minute for them to expire`,
  );
}

export function silentAt(step: string): IpmiError {
  return new IpmiError('NO_ANSWER', `no answer to ${step} while logging in; check the network and the BMC`);
}

/** Logs in at `level`, or without `-L` at the highest below it that the account has. */
export async function steppingDown(
  connection: Connection,
  level: number,
  logIn: (level: number) => Promise<Login>,
): Promise<Login> {
  try {
    return await logIn(level);
  } catch (error) {
    const tooHigh = error instanceof IpmiError && error.code === 'PRIVILEGE';
    if (!tooHigh || connection.privilege || level <= USER_LEVEL) throw error;
    return steppingDown(connection, level - 1, logIn);
  }
}

async function raisedLevel(
  channel: Channel,
  connection: Connection,
  session: Session,
  wanted: number,
): Promise<number> {
  for (let level = wanted; ; level--) {
    const command = isPassThrough(connection) ? getDeviceId : setSessionPrivilege(level);
    const response = await session.ask(command, Math.max(2, channel.attempts));
    if (!response) throw silentAt(command.name);
    // A session starts at User level, and some BMCs refuse to set what it already has.
    if (response.code === 0 || level <= USER_LEVEL || command === getDeviceId) return level;
    if (response.code === 0xc0 || response.code === 0xc3)
      throw new IpmiError('LOGIN_FAILED', 'the BMC is too busy to finish the login; try again later');
    if (connection.privilege) throw privilegeRefused(connection, level);
  }
}

/** The last step of a login, which also proves the session's keys. The session is closed if it fails. */
export async function raisePrivilege(
  channel: Channel,
  connection: Connection,
  session: Session,
  wanted: number,
): Promise<number> {
  try {
    return await raisedLevel(channel, connection, session, wanted);
  } catch (error) {
    await session.close(2);
    throw error;
  }
}
