import { hexByte } from '../ipmi/completion.js';
import type { Connection } from '../ipmi/connection.js';
import { IpmiError } from '../ipmi/errors.js';
import { privilegeRefused, sessionsFull, unknownUser } from './login.js';

export const INVALID_INTEGRITY_CHECK = 0x0f;

export function suiteRefused(suites: readonly number[]): IpmiError {
  const cause = `the BMC refuses suite ${suites.join(' and suite ')}`;
  return new IpmiError('NO_CIPHER', `no common cipher suite: ${cause}; choose one that it has with -C`);
}

/** The error for an RMCP+ status code (IPMI 2.0, table 13-15) in the reply to `step`. */
export function handshakeRefusal(
  step: string,
  status: number,
  connection: Connection,
  suite: number,
  level: number,
): IpmiError {
  switch (status) {
    case 0x01:
      return sessionsFull(step === 'Open Session' ? ', or lacks the cipher suite (-C)' : '');
    case 0x0b:
      return sessionsFull(' at that privilege level');
    case 0x04:
    case 0x05:
    case 0x06:
    case 0x07:
    case 0x10:
    case 0x11:
      return suiteRefused([suite]);
    case 0x09:
    case 0x0a:
      return privilegeRefused(connection, level);
    case 0x0c:
    case 0x0d:
      return unknownUser(connection);
    default: {
      // Not a wrong password: that shows in RAKP 2, before the BMC has anything to check.
      const remedy =
        status === INVALID_INTEGRITY_CHECK ? 'an Intel BMC may need -o intelplus' : 'try again later';
      return new IpmiError(
        'LOGIN_FAILED',
        `the BMC refused ${step} with status ${hexByte(status)}; ${remedy}`,
      );
    }
  }
}
