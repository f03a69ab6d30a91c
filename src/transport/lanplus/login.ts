import type { Response } from '../../ipmi/command.js';
import { CIPHER_SUITES } from '../../ipmi/connection.js';
import { IpmiError, isRejection, type IpmiErrorCode } from '../../ipmi/errors.js';
import { getAuthCapabilities } from '../../ipmi/session-commands.js';
import type { AskOptions } from '../session/channel.js';
import { Handshake } from './handshake.js';
import { suiteRefused } from './status.js';
import {
  isFinal,
  isPassThrough,
  loginError,
  raisePrivilege,
  steppingDown,
  USER_LEVEL,
  wantedLevel,
  type Login,
  type LoginContext,
} from '../session/login.js';
import { measureLoss } from '../session/sessionless.js';
import { suiteById, type Suite } from '../wire/suites.js';

const DEFAULT_SUITES = [17, 3];
/** How often a handshake that broke down half way is begun; and how often, if the network is to blame. */
const ROUNDS = 3;
const LOSSY_ROUNDS = 8;
/** How often a suite is proposed into silence while another is yet to be tried. */
const HASTY_SENDS = 2;
/** The first wait for RAKP 2 and 4, in timeouts. */
const HASTY_TIMEOUTS = 2;
/** Administrator, Operator and User. */
const LEVELS = 3;

/** Of the failures with two suites, which to report. Nothing is a rejection while the other may pass. */
const MOST_TELLING_FIRST: readonly IpmiErrorCode[] = [
  'UNKNOWN_USER',
  'NO_ANSWER',
  'SESSIONS_FULL',
  'LOGIN_FAILED',
  'PRIVILEGE',
  'LOGIN_REFUSED',
  'NO_CIPHER',
];

/** Starts the handshake over when it breaks down, and waits longer unless datagrams are seen to get lost. */
async function logInAt(
  context: LoginContext,
  suite: Suite,
  wanted: number,
  open: AskOptions,
): Promise<Login> {
  const { channel, connection, budget } = context;
  let isLossy = false;
  let isRejected = false;
  for (let round = 1; ; round++) {
    const handshake = new Handshake(context, suite, wanted);
    const timeouts = round === 1 || isLossy ? HASTY_TIMEOUTS : Infinity;
    try {
      const session = await handshake.run({
        open: round === 1 ? open : {},
        rakpMs: () => channel.pace.onceMs(timeouts),
        takeLast: round > 1,
      });
      const level = await raisePrivilege(context, session, handshake.level);
      return { session, level, suite: suite.id, method: `cipher suite ${suite.id}` };
    } catch (error) {
      if (!(error instanceof IpmiError) || handshake.reached === 'Open Session' || isFinal(error))
        throw error;
      const isProven = handshake.reached === 'RAKP 3';
      isLossy =
        error.code === 'NO_ANSWER' && !isPassThrough(connection) && (await measureLoss(channel)).isLossy;
      if (isLossy || (isProven && error.code === 'SESSIONS_FULL')) budget.refund();
      // Once the password is proven, a doubled datagram looks like a wrong key. A second time it is one.
      const isSuspect: boolean = isProven && isRejection(error) && error.step === 'login' && !isRejected;
      isRejected ||= isSuspect;
      const brokeDown = isSuspect || error.code === 'NO_ANSWER' || error.code === 'LOGIN_FAILED';
      if (!brokeDown || budget.isSpent || (!isSuspect && round >= (isLossy ? LOSSY_ROUNDS : ROUNDS)))
        throw error;
    }
  }
}

/** `isShort` says that another suite has used up the logins that stepping down could take. */
async function logInWith(
  context: LoginContext,
  id: number,
  open: AskOptions,
  isShort: boolean,
): Promise<Login> {
  const { connection, budget } = context;
  const suite = suiteById(id);
  if (!suite)
    throw loginError(
      'NO_CIPHER',
      'cipher',
      `cipher suite ${id} is not supported; use one of ${CIPHER_SUITES.join(', ')}`,
    );
  const at = (level: number): Promise<Login> => logInAt(context, suite, level, open);
  if (isShort) {
    // Every account has User level, and a login that succeeds clears the failed ones before it.
    const modest = await at(USER_LEVEL);
    budget.opened();
    if (budget.left < LEVELS) return modest;
    await modest.session.close(2);
  }
  return steppingDown(context, wantedLevel(connection), at);
}

function deniesLanplus({ code, data }: Response): boolean {
  const command = getAuthCapabilities(USER_LEVEL, true);
  // An older BMC takes the request for extended data as an invalid field.
  return code === 0xcc || (code === 0 && data.length >= command.minLength && !command.parse(data).hasLanplus);
}

function mostTelling(failures: ReadonlyMap<number, IpmiError>, capabilities: Response): IpmiError {
  // What is said about the account outranks what is said about a suite.
  const rank = ({ code, step }: IpmiError): number =>
    MOST_TELLING_FIRST.indexOf(code) + (step === 'cipher' ? MOST_TELLING_FIRST.length : 0);
  const failure = [...failures.values()].reduce((best, next) => (rank(next) < rank(best) ? next : best));
  if (failure.code === 'NO_CIPHER' && failures.size > 1) return suiteRefused([...failures.keys()]);
  if (failure.code !== 'NO_ANSWER' || failure.discarded || !deniesLanplus(capabilities)) return failure;
  return loginError(
    'NO_ANSWER',
    'cipher',
    'no answer over RMCP+ from a BMC that claims only IPMI 1.5; try -I lan',
  );
}

/**
 * Logs in with RMCP+. The BMC is never asked for its suites: it may not answer, and the list can lie.
 * `lastSuite` is the one that worked before.
 */
export async function logInLanplus(
  context: LoginContext,
  capabilities: Response,
  lastSuite: number | undefined,
): Promise<Login> {
  const { channel, connection, budget } = context;
  const { pace } = channel;
  const suites =
    connection.cipherSuite === undefined
      ? [...new Set([lastSuite ?? [], DEFAULT_SUITES].flat())]
      : [connection.cipherSuite];
  const failures = new Map<number, IpmiError>();
  const tryWith = async (suite: number, open: AskOptions): Promise<Login | undefined> => {
    if (budget.isSpent) return undefined;
    const hasSteppedDown =
      !connection.privilege && [...failures.values()].some(({ code }) => code === 'PRIVILEGE');
    try {
      return await logInWith(context, suite, open, hasSteppedDown && budget.left < LEVELS);
    } catch (error) {
      // A wrong password is not offered twice: failed logins lock accounts.
      if (!(error instanceof IpmiError) || !MOST_TELLING_FIRST.includes(error.code) || isFinal(error))
        throw error;
      channel.tracer(1)?.trace(`cipher suite ${suite}: ${error.message}`);
      failures.set(suite, error);
      return undefined;
    }
  };
  const [first = 0, second] = suites;
  const hasty = second !== undefined && first !== lastSuite && pace.attempts > HASTY_SENDS;
  let login = await tryWith(first, hasty ? { sends: HASTY_SENDS, ms: () => pace.timeoutMs() } : {});
  if (second !== undefined) login ??= await tryWith(second, {});
  const failure = failures.get(first);
  if (hasty && failure?.code === 'NO_ANSWER' && failure.step === 'cipher')
    login ??= await tryWith(first, { sends: pace.attempts - HASTY_SENDS });
  if (!login) throw mostTelling(failures, capabilities);
  return login;
}
