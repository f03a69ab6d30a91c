import { getDeviceGuid, getDeviceId, getPicmgProperties, getSystemGuid } from '../../ipmi/device-commands.js';
import { isSilence } from '../../ipmi/errors.js';
import type { Command } from '../../ipmi/command.js';
import type { Client } from '../../transport/types.js';
import { askOptional } from '../../transport/ask.js';

/** Stored as JSON. What a BMC does not tell is absent. */
export interface Identity {
  readonly manufacturer?: number;
  readonly product?: number;
  readonly firmware?: string;
  readonly deviceGuid?: string;
  readonly systemGuid?: string;
  readonly picmg?: boolean;
}

/** Some controllers meet a command that they lack with silence. The poll finds out if they are really gone. */
async function askIfKnown<T>(client: Client, command: Command<T>): Promise<T | undefined> {
  try {
    return await askOptional(client, command);
  } catch (error) {
    if (isSilence(error)) return undefined;
    throw error;
  }
}

async function readGuid(client: Client, command: Command<Buffer>): Promise<string | undefined> {
  const guid = (await askIfKnown(client, command))?.toString('hex');
  return guid === undefined || /^(0+|f+)$/.test(guid) ? undefined : guid;
}

/** Asks who the controller is. If it is the one `known`, that fills in what it does not say this time. */
export async function identify(
  client: Client,
  known: Identity | undefined,
): Promise<{ identity: Identity; replaced: boolean }> {
  const device = await askOptional(client, getDeviceId);
  const deviceGuid = await readGuid(client, getDeviceGuid);
  // A BMC that is starting or updating may answer with zeros.
  const told: { -readonly [Key in keyof Identity]: Identity[Key] } = device?.available
    ? { manufacturer: device.manufacturer, product: device.product, firmware: device.firmware }
    : {};
  const systemGuid = deviceGuid ? undefined : await readGuid(client, getSystemGuid);
  if (deviceGuid) told.deviceGuid = deviceGuid;
  if (systemGuid) told.systemGuid = systemGuid;
  const replaced = (['manufacturer', 'product', 'deviceGuid', 'systemGuid'] as const).some(
    (key) => known?.[key] !== undefined && told[key] !== undefined && known[key] !== told[key],
  );
  const kept = replaced ? undefined : known;
  const picmg = kept?.picmg === true || (await askIfKnown(client, getPicmgProperties)) === true;
  return { identity: Object.assign({}, kept, told, { picmg }), replaced };
}
