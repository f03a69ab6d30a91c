import { splitAssignment } from '../../../config/command-line/parse.js';
import { change } from '../../../ipmi/change.js';
import { NetFn } from '../../../ipmi/command.js';
import { getDeviceId, getSystemGuid } from '../../../ipmi/device-commands.js';
import { getGlobalEnables, GlobalEnable, setGlobalEnables } from '../../../ipmi/enables-commands.js';
import { IpmiError } from '../../../ipmi/errors.js';
import { guessGuid, parseGuid, type GuidEncoding } from '../../../ipmi/guid.js';
import { choose, noMoreWords, required, subcommands } from '../../frame/arguments.js';
import type { Context, CtlCommand } from '../../frame/command.js';
import { request } from '../controller.js';
import { narrate, show } from '../../frame/output.js';
import { stampText } from '../text/clock.js';
import { manufacturerTitle } from '../text/manufacturer.js';
import { lowerHex, namesOfBits, rows, unknownCode, yesNo } from '../text/printf.js';

// prettier-ignore
const DEVICE_SUPPORT = [
  'Sensor Device', 'SDR Repository Device', 'SEL Device', 'FRU Inventory Device', 'IPMB Event Receiver',
  'IPMB Event Generator', 'Bridge', 'Chassis Device',
];

const ENABLES: Readonly<Record<string, readonly [bit: number, title: string]>> = {
  recv_msg_intr: [GlobalEnable.receiveInterrupt, 'Receive Message Queue Interrupt'],
  event_msg_intr: [GlobalEnable.eventInterrupt, 'Event Message Buffer Full Interrupt'],
  event_msg: [GlobalEnable.eventBuffer, 'Event Message Buffer'],
  system_event_log: [GlobalEnable.eventLog, 'System Event Logging'],
  oem0: [GlobalEnable.oem0, 'OEM 0'],
  oem1: [GlobalEnable.oem1, 'OEM 1'],
  oem2: [GlobalEnable.oem2, 'OEM 2'],
};

const GUID_MODES: Readonly<Record<string, GuidEncoding | 'auto' | 'dump'>> = {
  auto: 'auto',
  smbios: 'SMBIOS',
  ipmi: 'IPMI',
  rfc4122: 'RFC4122',
  dump: 'dump',
};
const GUID_VERSIONS = [
  undefined,
  'Time-based',
  'DCE Security with POSIX UIDs (not for IPMI)',
  'Name-based using MD5',
  'Random or pseudo-random',
  'Name-based using SHA-1',
];

/** IPMI 2.0, 20.2 and 20.3. */
const RESETS = { warm: change('Warm Reset', NetFn.app, 0x03), cold: change('Cold Reset', NetFn.app, 0x02) };

async function info(context: Context): Promise<void> {
  noMoreWords(context.words);
  const device = await request(context, getDeviceId);
  const { deviceId, revision, firmware, ipmiVersion, product, available, auxiliary } = device;
  const [manufacturer, supports] = [
    manufacturerTitle(device.manufacturer),
    namesOfBits(DEVICE_SUPPORT, device.supports),
  ];
  const json = {
    deviceid: deviceId,
    revision,
    firmware,
    ipmiversion: ipmiVersion,
    manufacturerid: device.manufacturer,
    manufacturer,
    productid: product,
    available,
    devicesdrs: device.providesDeviceSdrs,
    supports,
    auxiliary: auxiliary.toString('hex') || undefined,
  };
  const lines = rows(26, [
    ['Device ID', deviceId],
    ['Device Revision', revision],
    ['Firmware Revision', firmware],
    ['IPMI Version', ipmiVersion],
    ['Manufacturer ID', device.manufacturer],
    ['Manufacturer Name', manufacturer],
    ['Product ID', `${product} (0x${lowerHex(product, 4)})`],
    ['Product Name', unknownCode(product)],
    ['Device Available', yesNo(available)],
    ['Provides Device SDRs', yesNo(device.providesDeviceSdrs)],
  ]);
  lines.push('Additional Device Support :', ...supports.map((name) => `    ${name}`));
  if (auxiliary.length === 4)
    lines.push('Aux Firmware Rev Info     : ', ...[...auxiliary].map((byte) => `    0x${lowerHex(byte)}`));
  show(context, json, ...lines);
}

async function guid(context: Context): Promise<void> {
  const [word = 'auto', ...rest] = context.words;
  const mode = choose(word, GUID_MODES, 'GUID encoding');
  noMoreWords(rest);
  const bytes = await request(context, getSystemGuid);
  const raw = bytes.toString('hex');
  const parsed =
    mode === 'dump'
      ? undefined
      : mode === 'auto'
        ? guessGuid(bytes, new Date().getUTCFullYear())
        : parseGuid(bytes, mode);
  if (!parsed) return show(context, { raw }, `System GUID   : ${raw.toUpperCase()}`);
  const { text, encoding, version, time } = parsed;
  const warning = encoding === 'IPMI' ? '' : ' (WARNING: IPMI Specification violation!)';
  const lines = rows(14, [
    ['System GUID', text],
    ['GUID Encoding', mode === 'auto' ? encoding + warning : undefined],
    ['GUID Version', GUID_VERSIONS[version] ?? `Unknown/unsupported (${version})`],
    [
      'Timestamp',
      time === undefined ? undefined : stampText(time >>> 0, { timezone: 'UTC', utc: context.utc }),
    ],
  ]);
  show(context, { guid: text, encoding: encoding.toLowerCase(), version, raw }, ...lines);
}

async function getenables(context: Context): Promise<void> {
  noMoreWords(context.words);
  const bits = await request(context, getGlobalEnables());
  const states = Object.entries(ENABLES).map(([name, [bit, title]]) => ({
    name,
    title,
    on: (bits & bit) !== 0,
  }));
  const lines = rows(
    41,
    states.map(({ title, on }) => [title, on ? 'enabled' : 'disabled']),
  );
  show(context, Object.fromEntries(states.map(({ name, on }) => [name, on])), ...lines);
}

async function setenables(context: Context): Promise<void> {
  required(context.words[0], 'OPTION=on or OPTION=off');
  const changes = context.words.map((word) => {
    const [name, value] = splitAssignment(word);
    const [bit, title] = choose(name, ENABLES, 'option');
    return { bit, title, on: choose(value, { on: true, off: false }, `value of ${name}`) };
  });
  const before = await request(context, getGlobalEnables());
  const after = changes.reduce((bits, { bit, on }) => (on ? bits | bit : bits & ~bit), before);
  narrate(context, ...changes.map(({ title, on }) => `${on ? 'Enabling' : 'Disabling'} ${title}`));
  if (after !== before) await request(context, { ...setGlobalEnables(after), repeatable: false });
  narrate(context, '', after === before ? 'Nothing to change...' : 'Verifying...');
  await getenables({ ...context, words: [] });
}

async function reset(context: Context): Promise<void> {
  const kind = choose<keyof typeof RESETS>(context.words[0], { warm: 'warm', cold: 'cold' }, 'kind of reset');
  noMoreWords(context.words.slice(1));
  await request(context, RESETS[kind]).catch((error: unknown) => {
    // IPMI 2.0, 20.2: a cold reset need not be answered.
    if (kind === 'warm' || !(error instanceof IpmiError) || error.code !== 'OUTCOME_UNKNOWN') throw error;
  });
  show(context, { reset: kind }, `Sent ${kind} reset command to MC`);
}

export const command: CtlCommand = {
  usage: [
    ['mc info', 'Show the make, the firmware and the abilities'],
    ['mc guid [auto|smbios|ipmi|rfc4122|dump]', "Show the system's GUID"],
    ['mc getenables', 'Show the global enables'],
    ['mc setenables OPTION=on|off...', `Change them: ${Object.keys(ENABLES).join(', ')}`],
    ['mc reset warm|cold', 'Restart the BMC'],
  ],
  run: subcommands('mc', { info, guid, getenables, setenables, reset }),
};
