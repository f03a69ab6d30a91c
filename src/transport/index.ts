import {
  AUTH_TYPES,
  CIPHER_SUITES,
  INTERFACES,
  OEM_TYPES,
  PRIVILEGES,
  WORKAROUNDS,
  type Connection,
} from '../ipmi/connection.js';
import { checkChoice, checkRange } from '../ipmi/range.js';
import type { Client, ClientOptions } from './types.js';

export { planSockets } from './network/sockets.js';

/** Each `import` goes through Node's loader again, which shows in a fleet. */
let lan: Promise<typeof import('./session/link.js')> | undefined;

/** As with `-H`, a host may be `name:623` or `[::1]:623`. */
function splitHost(connection: Connection): Connection {
  const [, literal, name, port] = /^(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(connection.host ?? '') ?? [];
  if (!literal && !port) return connection;
  return { ...connection, host: literal ?? name, port: port ? Number(port) : connection.port };
}

/** Callers may be untyped, and a misspelt word must not choose a weaker protocol. */
function checked(connection: Connection): Connection {
  const { authType, cipherSuite, privilege, oem, port } = connection;
  if (connection.interface === 'redfish') {
    throw new RangeError('this works only over IPMI, not Redfish: use the interface lanplus, lan or open');
  }
  checkChoice('interface', connection.interface, INTERFACES);
  if (authType !== undefined) checkChoice('authType', authType, AUTH_TYPES);
  if (cipherSuite !== undefined) checkChoice<number>('cipherSuite', cipherSuite, CIPHER_SUITES);
  if (privilege !== undefined) checkChoice('privilege', privilege, PRIVILEGES);
  if (oem !== undefined) checkChoice('oem', oem, OEM_TYPES);
  for (const word of connection.workarounds ?? []) checkChoice('workarounds', word, WORKAROUNDS);
  if (port !== undefined) checkRange('port', port, 1, 65_535);
  return connection;
}

/** A client for one BMC. Nothing is sent or opened until it is first used. */
export async function createClient(given: Connection, options: ClientOptions = {}): Promise<Client> {
  const connection = checked(splitHost(given));
  if (connection.interface === 'open')
    return (await import('./device/device.js')).createDeviceClient(connection, options);
  return (await (lan ??= import('./session/link.js'))).createLanClient(connection, options);
}
