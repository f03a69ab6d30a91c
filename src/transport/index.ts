import type { Connection } from '../ipmi/connection.js';
import type { Client, ClientOptions } from './types.js';

export { planSockets } from './sockets.js';

/** A client for one BMC. Nothing is sent or opened until it is first used. */
export async function createClient(connection: Connection, options: ClientOptions = {}): Promise<Client> {
  if (connection.interface === 'open')
    return (await import('./device.js')).createDeviceClient(connection, options);
  return (await import('./lan-link.js')).createLanClient(connection, options);
}
