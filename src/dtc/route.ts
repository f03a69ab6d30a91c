import type { Route } from '../ipmi/connection.js';
import { BRIDGES, dtcRoute, type RouteOptions } from '../ipmi/dtc-route.js';
import { checkChoice, checkRange } from '../ipmi/range.js';

const RANGES = [
  ['channel', 0, 15],
  ['target', 1, 0xff],
  ['transitChannel', 0, 15],
  ['transit', 1, 0xff],
] as const;

/** `dtcRoute` for options that nobody has checked yet. */
export function routeFor(options: RouteOptions): Route {
  const single = checkChoice('bridge', options.bridge ?? 'double', BRIDGES) === 'single';
  if (single && (options.transit ?? options.transitChannel) !== undefined)
    throw new RangeError('single bridging has no transit controller');
  for (const [name, min, max] of RANGES)
    if (options[name] !== undefined) checkRange(name, options[name], min, max);
  return dtcRoute(options);
}
