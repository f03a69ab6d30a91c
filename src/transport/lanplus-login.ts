import type { Response } from '../ipmi/command.js';
import { CIPHER_SUITES, type Connection } from '../ipmi/connection.js';
import { IpmiError, type IpmiErrorCode } from '../ipmi/errors.js';
import { getAuthCapabilities } from '../ipmi/session-commands.js';
import type { Channel } from './channel.js';
import { Handshake } from './lanplus-handshake.js';
import { suiteRefused } from './lanplus-status.js';
import { raisePrivilege, steppingDown, USER_LEVEL, wantedLevel, type Login } from './login.js';
import { suiteById } from './wire/suites.js';

const DEFAULT_SUITES = [17, 3];
/** How often a handshake that broke down half way is begun. */
const ROUNDS = 3;
/** How often a suite is proposed into silence while another is yet to be tried. */
const HASTY_SENDS = 2;

/** Of the failures with two suites, which to report. Nothing is a rejection while the other may pass. */
const MOST_TELLING_FIRST: readonly IpmiErrorCode[] = [
  'UNKNOWN_USER',
  'NO_ANSWER',
  'SESSIONS_FULL',
  'LOGIN_FAILED',
  'PRIVILEGE',
  'NO_CIPHER',
];

function logInWith(channel: Channel, connection: Connection, id: number, openSends: number): Promise<Login> {
  const suite = suiteById(id);
  if (!suite)
    throw new IpmiError(
      'NO_CIPHER',
      `cipher suite ${id} is not supported; use one of ${CIPHER_SUITES.join(', ')}`,
    );
  return steppingDown(connection, wantedLevel(connection), async (wanted) => {
    for (let round = 0; ; round++) {
      const handshake = new Handshake(channel, connection, suite, wanted);
      try {
        const session = await handshake.run(round === 0 ? openSends : channel.attempts, round > 0);
        const level = await raisePrivilege(channel, connection, session, handshake.level);
        return { session, level, suite: id, method: `cipher suite ${id}` };
      } catch (error) {
        const brokeDown = error instanceof IpmiError && ['LOGIN_FAILED', 'NO_ANSWER'].includes(error.code);
        if (!brokeDown || !handshake.opened || round === ROUNDS - 1) throw error;
      }
    }
  });
}

function deniesLanplus({ code, data }: Response): boolean {
  const command = getAuthCapabilities(USER_LEVEL, true);
  // An older BMC takes the request for extended data as an invalid field.
  return code === 0xcc || (code === 0 && data.length >= command.minLength && !command.parse(data).hasLanplus);
}

function mostTelling(failures: ReadonlyMap<number, IpmiError>, capabilities: Response): IpmiError {
  const rank = ({ code }: IpmiError): number => MOST_TELLING_FIRST.indexOf(code);
  const failure = [...failures.values()].reduce((best, next) => (rank(next) < rank(best) ? next : best));
  if (failure.code === 'NO_CIPHER' && failures.size > 1) return suiteRefused([...failures.keys()]);
  if (failure.code !== 'NO_ANSWER' || !deniesLanplus(capabilities)) return failure;
  return new IpmiError('NO_ANSWER', 'no answer over RMCP+ from a BMC that claims only IPMI 1.5; try -I lan');
}

/**
 * Logs in with RMCP+. The BMC is never asked for its suites: it may not answer, and the list can lie.
 * `lastSuite` is the one that worked before.
 */
export async function logInLanplus(
  channel: Channel,
  connection: Connection,
  capabilities: Response,
  lastSuite: number | undefined,
): Promise<Login> {
  const suites =
    connection.cipherSuite === undefined
      ? [...new Set([lastSuite ?? [], DEFAULT_SUITES].flat())]
      : [connection.cipherSuite];
  const failures = new Map<number, IpmiError>();
  const tryWith = async (suite: number, openSends: number): Promise<Login | undefined> => {
    try {
      return await logInWith(channel, connection, suite, openSends);
    } catch (error) {
      // A wrong password is not offered twice: failed logins lock accounts.
      if (!(error instanceof IpmiError) || !MOST_TELLING_FIRST.includes(error.code)) throw error;
      channel.tracer(1)?.trace(`cipher suite ${suite}: ${error.message}`);
      failures.set(suite, error);
      return undefined;
    }
  };
  const [first = 0, second] = suites;
  const hasty = second !== undefined && first !== lastSuite && channel.attempts > HASTY_SENDS;
  let login = await tryWith(first, hasty ? HASTY_SENDS : channel.attempts);
  if (second !== undefined) login ??= await tryWith(second, channel.attempts);
  if (hasty && failures.get(first)?.code === 'NO_ANSWER')
    login ??= await tryWith(first, channel.attempts - HASTY_SENDS);
  if (!login) throw mostTelling(failures, capabilities);
  return login;
}
