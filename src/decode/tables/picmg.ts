import type { StateTable } from './generic-states.js';

// These codes are in the OEM ranges: they have these meanings only on a PICMG system.

export const PICMG_SENSOR_TYPES: Readonly<Record<number, string>> = {
  0xf0: 'FRU Hot Swap',
  0xf1: 'IPMB Physical Link',
  0xf2: 'Module Hot Swap',
  0xf3: 'Power Channel Notification',
  0xf4: 'Telco Alarm Input',
};

export const PICMG_ENTITIES: Readonly<Record<number, string>> = {
  0xa0: 'PICMG Front Board',
  0xc0: 'PICMG Rear Transition Module',
  0xc1: 'PICMG AdvancedMC Module',
  0xc2: 'PICMG MicroTCA Carrier Hub',
  0xf0: 'PICMG Shelf Management Controller',
  0xf1: 'PICMG Filtration Unit',
  0xf2: 'PICMG Shelf FRU Information',
  0xf3: 'PICMG Alarm Panel',
};

export const PICMG_STATES: StateTable = {
  0xf0: [
    ['Transition to M0', 'err'],
    ['Transition to M1'],
    ['Transition to M2'],
    ['Transition to M3'],
    ['Transition to M4'],
    ['Transition to M5'],
    ['Transition to M6'],
    ['Transition to M7', 'err'],
  ],
  0xf1: [
    ['IPMB-A disabled, IPMB-B disabled', 'crit'],
    ['IPMB-A enabled, IPMB-B disabled', 'err'],
    ['IPMB-A disabled, IPMB-B enabled', 'err'],
    ['IPMB-A enabled, IPMB-B enabled'],
  ],
  0xf2: [
    ['Module Handle Closed'],
    ['Module Handle Opened'],
    ['Quiesced'],
    ['Backend Power Failure', 'err'],
    ['Backend Power Shut Down'],
  ],
  0xf3: [['Global status change'], ['Channel status change']],
  0xf4: [['Minor Reset'], ['Major Reset'], ['Alarm Cutoff']],
};

/** M0 to M7. */
export const HOT_SWAP_STATES = [
  'not installed',
  'inactive',
  'activation requested',
  'activation in progress',
  'active',
  'deactivation requested',
  'deactivation in progress',
  'communication lost',
];

export const HOT_SWAP_CAUSES = [
  'normal state change',
  'commanded by the shelf manager',
  'operator changed the handle',
  'programmatic action of the FRU',
  'communication lost or regained',
  'communication lost or regained, seen locally',
  'surprise extraction',
  'provided information',
  'invalid hardware address',
  'unexpected deactivation',
  'surprise power failure',
];

export const IPMB_FAULTS = [
  undefined,
  'clock stuck low',
  'data stuck low',
  'clock stuck high',
  'data stuck high',
  'clock low timeout',
  'under test',
  'undiagnosed failure',
];

/** By bit of a power channel's status. */
export const POWER_CHANNEL_FLAGS = [
  'module present',
  'management power on',
  'management power overcurrent',
  'module enabled',
  'payload power on',
  'payload power overcurrent',
  'PWR_ON asserted',
];
