import { CARD_KEYS } from '../../config/hosts/cards.js';
import { ConfigError } from '../../config/errors.js';
import type { CardSettings } from '../../config/settings.js';
import type { ValuesOf } from '../../config/values/values.js';
import { Registers, type RegisterOptions } from '../../dtc/registers.js';
import { routeFor } from '../../dtc/route.js';
import type { Route } from '../../ipmi/connection.js';
import type { RouteOptions } from '../../ipmi/dtc-route.js';
import { choose, takeFlags } from '../frame/arguments.js';
import type { Context, UsageRow } from '../frame/command.js';

const { name: _, ...KEYS } = CARD_KEYS;
type Given = ValuesOf<typeof KEYS>;
type CardFlags = { [Key in keyof Given | 'card']?: string };

/** Each key of a card in the config file is a flag too. */
const CARD_FLAGS = Object.fromEntries([...Object.keys(KEYS), 'card'].map((key) => [key, 'value' as const]));

export const CARD_USAGE: readonly UsageRow[] = [
  ['--card NAME', "Which of a configured host's cards"],
  ...Object.entries(KEYS).map(([key, [, about]]): UsageRow => [`--${key} VALUE`, about]),
];

/** The library's names for options, as they appear in its messages. */
const FLAG_OF: Readonly<Record<string, string>> = {
  amc13Port: '--port',
  bus: '--bus',
  replyByte: '--replybyte',
  slave: '--slave',
  writeCommand: '--writecommand',
};

/** Takes the card's flags, and those of `own`, out of the words. */
export function takeCardFlags<const Own extends string>(
  words: readonly string[],
  own: readonly Own[],
): { flags: CardFlags & { [Key in Own]?: string }; rest: string[] } {
  const kinds: Record<string, 'value'> = { ...CARD_FLAGS };
  for (const flag of own) kinds[flag] = 'value';
  const { flags, rest } = takeFlags(words, kinds);
  return { flags: flags as CardFlags & { [Key in Own]?: string }, rest };
}

function parsed(flags: CardFlags): Given {
  const entries = Object.entries(KEYS).flatMap(([key, [kind]]) => {
    const text = flags[key as keyof Given];
    try {
      return text === undefined ? [] : [[key, kind.parse(text, '')]];
    } catch (error) {
      throw error instanceof ConfigError ? new ConfigError(`--${key}: ${error.message}`) : error;
    }
  });
  return Object.fromEntries(entries) as Given;
}

function chosenCard(cards: readonly CardSettings[], name: string | undefined): CardSettings | undefined {
  if (name === undefined && cards.length <= 1) return cards[0];
  if (cards.length === 0) throw new ConfigError('--card needs --config, and a host with a "dtc" list in it');
  return choose(name, Object.fromEntries(cards.map((card) => [card.name, card])), '--card');
}

/** `base` with whatever the flags change. Another depth keeps only the card's address. */
function routeOf(base: Route | undefined, given: Given): Route {
  const [last, first] = base?.hops.toReversed() ?? [];
  const depth = last && (first ? 'double' : 'single');
  const { bridge = depth, target = last?.address } = given;
  const kept: RouteOptions =
    bridge === depth
      ? { channel: last?.channel, transit: first?.address, transitChannel: first?.channel }
      : {};
  const { channel = kept.channel, transit = kept.transit, transitchannel = kept.transitChannel } = given;
  return {
    ...routeFor({ bridge, target, channel, transit, transitChannel: transitchannel }),
    lun: base?.lun,
  };
}

/** Another access method keeps none of the card's settings for its own. */
function optionsOf(card: CardSettings | undefined, given: Given): RegisterOptions {
  const { access = card?.access, byteorder: byteOrder = card?.byteOrder } = given;
  const kept = access === card?.access ? card : undefined;
  return {
    access,
    byteOrder,
    bus: given.bus ?? kept?.bus,
    slave: given.slave ?? kept?.slave,
    amc13Port: given.port ?? kept?.port,
    replyByte: given.replybyte ?? kept?.replyByte,
    writeCommand: given.writecommand ?? kept?.writeCommand,
  };
}

/** Runs `use` on the card that the flags describe, on top of a configured card's settings. */
export async function withCard(
  context: Context,
  flags: CardFlags,
  use: (registers: Registers) => Promise<void>,
): Promise<void> {
  const given = parsed(flags);
  const { connection, dtc } = await context.host();
  const card = chosenCard(dtc, flags.card);
  const base = card && context.flags.target === undefined ? card.route : connection.route;
  try {
    const client = (await context.client()).via(routeOf(base, given));
    await use(new Registers((command) => client.request(command), optionsOf(card, given)));
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new ConfigError(
      error.message.replace(/\w+/g, (word) => (Object.hasOwn(FLAG_OF, word) && FLAG_OF[word]) || word),
    );
  }
}
