import type { Hop, Route } from '../ipmi/connection.js';
import { checkChoice, checkRange } from '../ipmi/range.js';

const BRIDGES = ['single', 'double'] as const;

export interface RouteOptions {
  /** How many hops lie after the hub; `double` by default. */
  readonly bridge?: (typeof BRIDGES)[number];
  /** The card's IPMB address; 14h by default. */
  readonly target?: number;
  /** The card's channel: 7 by default, or 0 with single bridging. */
  readonly channel?: number;
  /** `double`: the first hop's address; 82h by default. */
  readonly transit?: number;
  /** `double`: the first hop's channel; 0 by default. */
  readonly transitChannel?: number;
}

export function routeFor(options: RouteOptions): Route {
  const single = checkChoice('bridge', options.bridge ?? 'double', BRIDGES) === 'single';
  const { target = 0x14, channel = single ? 0 : 7, transit = 0x82, transitChannel = 0 } = options;
  const card: Hop = {
    channel: checkRange('channel', channel, 0, 15),
    address: checkRange('target', target, 1, 0xff),
  };
  if (single) {
    if ((options.transit ?? options.transitChannel) === undefined) return { hops: [card] };
    throw new RangeError('single bridging has no transit controller');
  }
  const carrier: Hop = {
    channel: checkRange('transitChannel', transitChannel, 0, 15),
    address: checkRange('transit', transit, 1, 0xff),
  };
  return { hops: [carrier, card] };
}
