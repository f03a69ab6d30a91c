import { hexByte } from '../../ipmi/completion.js';
import type { Connection } from '../../ipmi/connection.js';
import type { IpmiError, LoginStep } from '../../ipmi/errors.js';
import { loginError, loginRefused, privilegeRefused, sessionsFull, unknownUser } from '../session/login.js';

export const INVALID_INTEGRITY_CHECK = 0x0f;

export function suiteRefused(suites: readonly number[]): IpmiError {
  const cause = `the BMC refuses suite ${suites.join(' and suite ')}`;
  return loginError(
    'NO_CIPHER',
    'cipher',
    `no common cipher suite: ${cause}; choose one that it has with -C`,
  );
}

export type HandshakeMessage = 'Open Session' | 'RAKP 1' | 'RAKP 3';

export function stepOf(message: HandshakeMessage): LoginStep {
  return message === 'Open Session' ? 'cipher' : 'login';
}

/** The error for an RMCP+ status code (IPMI 2.0, table 13-15) in the reply to `message`. */
export function handshakeRefusal(
  message: HandshakeMessage,
  status: number,
  connection: Connection,
  suite: number,
  level: number,
): IpmiError {
  const step = stepOf(message);
  const refusal = `${message} with status ${hexByte(status)}`;
  switch (status) {
    case 0x01:
      return sessionsFull(step, step === 'cipher' ? ', or lacks the cipher suite (-C)' : '');
    case 0x0b:
      return sessionsFull(step, ' at that privilege level');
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
    case 0x02:
    case 0x08:
      if (step === 'cipher') return loginRefused(connection, step, refusal);
      // The BMC has dropped the half-open session, which a restart or other clients can cause.
      return loginError('LOGIN_FAILED', step, `the BMC refused ${refusal}; try again later`);
    case INVALID_INTEGRITY_CHECK:
      // Not a wrong password: that shows in RAKP 2, before the BMC has anything to check.
      return loginError(
        'LOGIN_REFUSED',
        step,
        `the BMC refused ${refusal}; an Intel BMC may need -o intelplus`,
      );
    default:
      return loginRefused(connection, step, status === 0x12 ? `${refusal} (illegal parameter)` : refusal);
  }
}
