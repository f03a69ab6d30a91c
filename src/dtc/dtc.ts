import { INTERFACES, type Connection } from '../ipmi/connection.js';
import { getDeviceId } from '../ipmi/device-commands.js';
import type { RouteOptions } from '../ipmi/dtc-route.js';
import { IpmiError, isRejection } from '../ipmi/errors.js';
import { checkChoice } from '../ipmi/range.js';
import { DIRECT } from '../transport/client.js';
import { createClient } from '../transport/index.js';
import { Queue } from '../transport/queue.js';
import type { Client } from '../transport/types.js';
import { Registers, type RegisterOptions, type Width } from './registers.js';
import { routeFor } from './route.js';

export interface DtcOptions extends Omit<Connection, 'interface' | 'route'>, RouteOptions, RegisterOptions {
  /** `lan` by default, with an empty user and password: what a NAT hub expects. */
  readonly interface?: Connection['interface'];
}

/**
 * An open DTC. Calls are carried out whole, one after another. A lost session is reopened and the request
 * tried once more, unless it is a write that may have arrived. If reopening fails, the handle closes.
 */
export interface Dtc {
  readonly closed: boolean;
  /** The card's whole answer for one register: up to 16 bytes. `read8` picks the value out of it. */
  read(register: number): Promise<Buffer>;
  /** Writes one 8-bit register. */
  write(register: number, value: number): Promise<void>;
  /** `count` consecutive values; one by default. */
  read8(register: number, count?: number): Promise<number[]>;
  read16(register: number, count?: number): Promise<number[]>;
  read32(register: number, count?: number): Promise<number[]>;
  /** One value, or consecutive ones. A failure on the way is a `DtcWriteError`. */
  write8(register: number, values: number | ArrayLike<number>): Promise<void>;
  write16(register: number, values: number | ArrayLike<number>): Promise<void>;
  write32(register: number, values: number | ArrayLike<number>): Promise<void>;
  /** Lets the calls already made finish, then ends the session. */
  close(): Promise<void>;
}

/** The client gives these only after a new login has failed too. */
const LOGIN_FAILURES: readonly string[] = ['NO_ANSWER', 'UNRESOLVED', 'SESSIONS_FULL', 'LOGIN_FAILED'];

function couldNotReopen(error: unknown): error is IpmiError {
  return (error instanceof IpmiError && LOGIN_FAILURES.includes(error.code)) || isRejection(error);
}

/** Takes over a client that is aimed at the card. */
function dtcOn(client: Client, options: RegisterOptions): Dtc {
  const registers = new Registers((command) => client.request(command), options);
  const queue = new Queue();
  let closing: Promise<void> | undefined;
  let lost: IpmiError | undefined;

  const closedError = (): IpmiError => {
    const why = lost ? `, since its session could not be reopened (${lost.message})` : '';
    return new IpmiError('CLOSED', `this DTC handle is closed${why}; call openDtc again`);
  };
  const inTurn = <T>(operation: () => Promise<T>): Promise<T> => {
    if (closing) return Promise.reject(closedError());
    return queue.run(async () => {
      if (lost) throw closedError();
      try {
        return await operation();
      } catch (error) {
        if (couldNotReopen(error)) {
          lost = error;
          await client.close();
        }
        throw error;
      }
    });
  };
  const reader =
    (width: Width): Dtc['read8'] =>
    (register, count = 1) =>
      inTurn(() => registers.read(register, width, count));
  const writer =
    (width: Width): Dtc['write8'] =>
    async (register, values) => {
      if (closing ?? lost) throw closedError();
      const write = registers.prepareWrite(
        register,
        width,
        values && typeof values === 'object' ? values : [values],
      );
      return inTurn(async () => {
        // A lost session must show on a request that can be repeated, and never on the write.
        await client.via(DIRECT).raw(getDeviceId);
        await write();
      });
    };
  const write8 = writer(8);
  return {
    get closed() {
      return (closing ?? lost) !== undefined;
    },
    read: (register) => inTurn(() => registers.reply(register)),
    write: (register, value) => write8(register, [value]),
    read8: reader(8),
    read16: reader(16),
    read32: reader(32),
    write8,
    write16: writer(16),
    write32: writer(32),
    close: () => (closing ??= queue.run(() => client.close())),
  };
}

/** Logs in to a hub, given as options or just by its address. Nothing is sent to the card yet. */
export async function openDtc(hub: string | DtcOptions): Promise<Dtc> {
  const options: DtcOptions = typeof hub === 'string' ? { host: hub } : hub;
  const protocol = checkChoice('interface', options.interface ?? 'lan', INTERFACES);
  if (!options.host && protocol !== 'open') throw new RangeError("openDtc needs host, the hub's address");
  const client = await createClient({ ...options, interface: protocol, route: routeFor(options) });
  try {
    const dtc = dtcOn(client, options);
    await client.open();
    return dtc;
  } catch (error) {
    await client.close();
    throw error;
  }
}
