import type { CardSettings, WatchSettings } from '../../../src/config/settings.js';
import { routeFor } from '../../../src/dtc/route.js';

export function watchOf(given: Partial<WatchSettings>): WatchSettings {
  const changes = (given.above ?? given.below ?? given.equals) === undefined;
  return {
    name: 'temp',
    register: 0x0c,
    schedule: '* * * * * *',
    width: 8,
    count: 1,
    hysteresis: 0,
    changes,
    ...given,
  };
}

export function cardOf(watches: Partial<WatchSettings>[]): CardSettings {
  return {
    name: 'dtc1',
    route: routeFor({}),
    access: 'nat',
    byteOrder: 'little',
    watches: watches.map(watchOf),
  };
}
