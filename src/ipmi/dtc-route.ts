import type { Route } from './connection.js';

export const BRIDGES = ['single', 'double'] as const;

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

/** The way from a MicroTCA hub to a DTC, with the usual hops for whatever is left out. It checks nothing. */
export function dtcRoute(options: RouteOptions): Route {
  const single = options.bridge === 'single';
  const { target = 0x14, channel = single ? 0 : 7, transit = 0x82, transitChannel = 0 } = options;
  const card = { channel, address: target };
  return { hops: single ? [card] : [{ channel: transitChannel, address: transit }, card] };
}
