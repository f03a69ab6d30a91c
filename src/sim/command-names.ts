import { NetFn } from '../ipmi/command.js';
import type { Selector } from './reply.js';

const app = (command: number): Selector => ({ netFn: NetFn.app, command });
const sensor = (command: number): Selector => ({ netFn: NetFn.sensor, command });
const storage = (command: number): Selector => ({ netFn: NetFn.storage, command });

/** Commands by name, for aiming faults and counting requests. */
export const Cmd = {
  getDeviceId: app(0x01),
  getDeviceGuid: app(0x08),
  sendMessage: app(0x34),
  getSystemGuid: app(0x37),
  getAuthCapabilities: app(0x38),
  getSessionChallenge: app(0x39),
  activateSession: app(0x3a),
  setSessionPrivilege: app(0x3b),
  closeSession: app(0x3c),
  masterWriteRead: app(0x52),
  getCipherSuites: app(0x54),
  getDeviceSdrInfo: sensor(0x20),
  getDeviceSdr: sensor(0x21),
  reserveDeviceSdrs: sensor(0x22),
  getSensorThresholds: sensor(0x27),
  getSensorReading: sensor(0x2d),
  getSdrInfo: storage(0x20),
  reserveSdr: storage(0x22),
  getSdr: storage(0x23),
  getSelInfo: storage(0x40),
  reserveSel: storage(0x42),
  getSelEntry: storage(0x43),
  addSelEntry: storage(0x44),
  deleteSelEntry: storage(0x46),
  clearSel: storage(0x47),
  getSelTime: storage(0x48),
  getSelUtcOffset: storage(0x5c),
  getPicmgProperties: { netFn: NetFn.group, command: 0x00 },
} as const;
