import { NetFn, NO_DATA, type Command } from './command.js';

/** The bits of the BMC's global enables (IPMI 2.0, 22.1). */
export const GlobalEnable = {
  receiveInterrupt: 0x01,
  eventInterrupt: 0x02,
  eventBuffer: 0x04,
  eventLog: 0x08,
  oem0: 0x20,
  oem1: 0x40,
  oem2: 0x80,
} as const;

/** IPMI 2.0, 22.2. */
export function getGlobalEnables(): Command<number> {
  return {
    name: 'Get BMC Global Enables',
    netFn: NetFn.app,
    command: 0x2f,
    data: NO_DATA,
    repeatable: true,
    minLength: 1,
    parse: (data) => data[0]!,
  };
}

/** IPMI 2.0, 22.1. It sets every bit, so read them first. Most BMCs take it only from the system interface. */
export function setGlobalEnables(enables: number): Command<void> {
  return {
    name: 'Set BMC Global Enables',
    netFn: NetFn.app,
    command: 0x2e,
    data: Buffer.of(enables),
    repeatable: true,
    minLength: 0,
    parse: () => undefined,
  };
}
