import type { SelInfo } from '../../../ipmi/sel-commands.js';
import type { BmcClock } from '../bmc-clock.js';
import { isSet } from '../position/hints.js';
import type { FirstStart } from '../position/position.js';
import { areComparable } from '../position/record.js';

/** Stamps are whole seconds, so they say nothing about a shorter delay. */
const LATE_MS = 1000;

/** What is known at a BMC's first answer, `info`, when we were told to watch it at `at`. */
export async function firstStartOf(info: SelInfo, at: number, clock: BmcClock): Promise<FirstStart> {
  const stamp = clock.stampAfter(at);
  const addedBefore = isSet(info.addTime) && areComparable(info.addTime, stamp) && info.addTime < stamp - 1;
  const late = Date.now() - at > LATE_MS && info.entries > 0 && !addedBefore;
  // Only then is it worth a second to find out that the clock runs, and when it ticks.
  return { at, late, stamp: late ? await clock.exactStampAfter(at) : stamp };
}
