import type { Command, Response } from '../../ipmi/command.js';
import { describeCompletion, hexByte, INSUFFICIENT_PRIVILEGE } from '../../ipmi/completion.js';
import { PRIVILEGES, type Connection } from '../../ipmi/connection.js';
import { getDeviceId } from '../../ipmi/device-commands.js';
import { IpmiError, type IpmiErrorCode, type LoginStep } from '../../ipmi/errors.js';
import { levelOf, setSessionPrivilege, USER_NAME_BYTES } from '../../ipmi/session-commands.js';
import type { Channel } from './channel.js';
import type { LoginBudget } from './login-budget.js';
import type { Session } from './session.js';

/** What every step of a login works with. */
export interface LoginContext {
  readonly channel: Channel;
  readonly connection: Connection;
  readonly budget: LoginBudget;
}

export interface Login {
  readonly session: Session;
  /** The privilege level that the session has. */
  readonly level: number;
  /** The cipher suite, for RMCP+. */
  readonly suite?: number;
  /** How it is authenticated, in words. */
  readonly method: string;
}

/** Node busy, and timeout. */
const BUSY = [0xc0, 0xc3];
const LONGEST_BUSY_PAUSE_MS = 2000;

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

export function loginError(
  code: IpmiErrorCode,
  step: LoginStep,
  message: string,
  completionCode?: number,
): IpmiError {
  return new IpmiError(code, message, completionCode, { step });
}

export function badPassword(connection: Connection, sign = 'the BMC rejected it'): IpmiError {
  const message = `wrong password for ${account(connection)}: ${sign}; check -P, -f or -E`;
  return loginError('BAD_PASSWORD', 'login', message);
}

export function unknownUser(connection: Connection): IpmiError {
  const cause = `the BMC does not know ${account(connection)}, or has disabled it`;
  return loginError('UNKNOWN_USER', 'login', `unknown user: ${cause}; check -U`);
}

export function privilegeRefused(connection: Connection, level: number): IpmiError {
  const remedy = connection.privilege
    ? 'lower -L or leave it out'
    : 'enable the account and give it access over the LAN';
  const cause = `the BMC refuses ${account(connection)} the privilege level ${levelName(level)}`;
  return loginError('PRIVILEGE', 'privilege', `${cause}; ${remedy}`);
}

/** For a refusal that has no error of its own. */
export function loginRefused(connection: Connection, step: LoginStep, refusal: string): IpmiError {
  const remedy =
    step === 'cipher'
      ? 'try another suite with -C, or -I lan'
      : `check that ${account(connection)} exists, is not locked, and may use IPMI over the LAN`;
  return loginError('LOGIN_REFUSED', step, `the BMC refused ${refusal}; ${remedy}`);
}

export function sessionsFull(step: LoginStep, otherCause = ''): IpmiError {
  const remedy = 'close other sessions, or wait a minute for them to expire';
  return loginError('SESSIONS_FULL', step, `the BMC has no free session${otherCause}; ${remedy}`);
}

export function silentAt(
  { discards }: Channel,
  step: LoginStep,
  request: string,
  advice = 'check the network and the BMC',
): IpmiError {
  const code = discards.needSetting ? 'BAD_REPLY' : 'NO_ANSWER';
  return discards.error(code, `no answer to ${request} while logging in`, advice, step);
}

/** Whether the error came from within a session. No other level or suite would have fared better. */
export function isFinal(error: IpmiError): boolean {
  return error.completionCode !== undefined;
}

/** Logs in at `level`, or without `-L` at the highest below it that the account has. */
export async function steppingDown(
  context: LoginContext,
  level: number,
  logIn: (level: number) => Promise<Login>,
): Promise<Login> {
  try {
    return await logIn(level);
  } catch (error) {
    const tooHigh = error instanceof IpmiError && error.code === 'PRIVILEGE' && !isFinal(error);
    if (!tooHigh || context.connection.privilege || level <= USER_LEVEL || context.budget.isSpent)
      throw error;
    return steppingDown(context, level - 1, logIn);
  }
}

/** Waiting for a busy BMC within the session costs no further login. */
async function askWhenFree(channel: Channel, session: Session, command: Command<unknown>): Promise<Response> {
  const { pace } = channel;
  for (let tries = 1; ; tries++) {
    const response = await session.ask(command, Math.max(2, pace.attempts));
    if (!response) throw silentAt(channel, 'login', command.name);
    if (!BUSY.includes(response.code)) return response;
    if (tries >= pace.attempts)
      throw loginError(
        'LOGIN_FAILED',
        'login',
        'the BMC is too busy to finish the login; try again later',
        response.code,
      );
    await channel.pause(Math.min(pace.timeoutMs(), LONGEST_BUSY_PAUSE_MS));
  }
}

/** OpenBMC opens a session for an account without IPMI messaging, and then refuses everything in it. */
async function throwIfBarred({ channel, connection }: LoginContext, session: Session): Promise<void> {
  const code = (await session.ask(getDeviceId, channel.pace.attempts))?.code;
  if (code !== INSUFFICIENT_PRIVILEGE) return;
  const cause = `the BMC refuses ${account(connection)} every command: ${describeCompletion(code)} (${hexByte(code)})`;
  throw loginError('PRIVILEGE', 'privilege', `${cause}; enable IPMI messaging for the account`, code);
}

async function raisedLevel(context: LoginContext, session: Session, wanted: number): Promise<number> {
  const { channel, connection } = context;
  for (let level = wanted; ; level--) {
    const command = isPassThrough(connection) ? getDeviceId : setSessionPrivilege(level);
    const { code } = await askWhenFree(channel, session, command);
    if (code === INSUFFICIENT_PRIVILEGE && level === wanted && level >= USER_LEVEL)
      await throwIfBarred(context, session);
    // A session starts at User level, and some BMCs refuse to set what it already has.
    if (code === 0 || level <= USER_LEVEL || command === getDeviceId) return level;
    if (connection.privilege) throw privilegeRefused(connection, level);
  }
}

/** The last step of a login, which also proves the session's keys. The session is closed if it fails. */
export async function raisePrivilege(
  context: LoginContext,
  session: Session,
  wanted: number,
): Promise<number> {
  try {
    return await raisedLevel(context, session, wanted);
  } catch (error) {
    await context.channel.aside(() => session.close(2));
    throw error;
  }
}
