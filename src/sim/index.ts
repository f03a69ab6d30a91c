import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIP, isIPv6 } from 'node:net';
import { literalSocket } from '../transport/network/sockets.js';
import { Bmc, type BmcOptions } from './bmc.js';
import { Controller, type ControllerOptions } from './controller.js';
import { moduleSensors } from './default-sensors.js';
import { Dtc, type DtcOptions } from './dtc.js';

export type { Bmc, BmcOptions };
export { Cmd } from './command-names.js';
export { REPLY_SHAPES } from './commands/bridge.js';
export { i2cMemory } from './commands/i2c.js';
export { Controller, Dtc };
export * as datagramFaults from './datagram-faults.js';
export { manySensors, moduleSensors, SERVER_SENSORS } from './default-sensors.js';
export { eventRecord, numberedEvent, oemRecord, serialOf, thresholdEvent } from './events.js';
export * as faults from './faults.js';
export { rankSensors, resolveEntries } from './openbmc.js';
export { Code, ok, refuse, type DatagramFault, type Fault, type SimRequest } from './reply.js';
export { compactSensor, eventOnlySensor, fullSensor, sdrRecord, splitSdrDump } from './sdr-records.js';
export { recordId, Sel, type SelOptions } from './sel.js';
export { SlotRing } from './slot-ring.js';

export async function startBmc(options: BmcOptions = {}): Promise<Bmc> {
  const { host = '127.0.0.1', port = 0 } = options;
  const socket = isIP(host) ? literalSocket(isIPv6(host)) : createSocket('udp4');
  try {
    const listening = once(socket, 'listening');
    socket.bind(port, host);
    await listening;
  } catch (error) {
    socket.close();
    throw error;
  }
  return new Bmc(socket, options);
}

/** A controller to attach behind a BMC, with a SEL of its own and device SDRs in place of a repository. */
export function createModule(address: number, options: ControllerOptions = {}): Controller {
  return new Controller({ address, sdr: false, deviceSdrs: moduleSensors(address), picmg: true, ...options });
}

export interface Hub extends Bmc {
  /** At 82h on channel 0. */
  readonly carrier: Controller;
  /** On the hub's channel 0, and on the carrier's channel 7: one hop and two reach the same card. */
  readonly dtc: Dtc;
}

export interface HubOptions extends BmcOptions {
  readonly dtc?: DtcOptions;
}

/** A MicroTCA hub: an empty user and password, IPMI 1.5 without authentication, and suite 0. */
export async function startHub(options: HubOptions = {}): Promise<Hub> {
  const users = [{ name: '', password: '' }];
  // The specification's shape, and one that ipmitool follows over both protocols.
  const bridge = { shape: 'acks-bare' } as const;
  const hub = await startBmc({
    users,
    authTypes: ['none'],
    cipherSuites: [0],
    picmg: true,
    bridge,
    ...options,
  });
  const { logRequests } = options;
  const carrier = createModule(0x82, { logRequests });
  const dtc = new Dtc({ logRequests, ...options.dtc });
  hub.attach(0, carrier);
  hub.attach(0, dtc);
  carrier.attach(7, dtc);
  return Object.assign(hub, { carrier, dtc });
}
