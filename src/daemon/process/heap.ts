import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/** The young generation may double while it is smaller than this share of the old one. */
const YOUNG_SHARE = 1 / 4;

function mayYoungGrow(): boolean {
  const spaces = getHeapSpaceStatistics();
  const sizeOf = (name: string): number => spaces.find((space) => space.space_name === name)?.space_size ?? 0;
  return sizeOf('new_space') < YOUNG_SHARE * sizeOf('old_space');
}

/**
 * In a space that is too small for the requests in flight, they all live to be old, and only a full
 * collection frees them. Once V8 runs, its flags can still stop the growth, but no longer set a size.
 */
function keepYoungInProportion(): void {
  let grows: boolean | undefined;
  const review = (): void => {
    const before = grows;
    grows = mayYoungGrow();
    if (grows === before) return;
    setFlagsFromString(`--semi-space-growth-factor=${grows ? 2 : 1}`);
  };
  review();
  new PerformanceObserver(review).observe({ type: 'gc' });
}

/**
 * V8 sizes its heap for a machine of its own: it lets garbage grow to four times what is alive. A daemon that
 * mostly waits does better with more frequent collections. Flags on Node's command line have the last word.
 */
export function keepHeapSmall(): void {
  const given = `${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`.replaceAll('_', '-');
  if (!given.includes('semi-space')) keepYoungInProportion();
  // Waking other threads costs more than they save on so small a space.
  if (!given.includes('scavenge')) setFlagsFromString('--no-parallel-scavenge');
  if (!given.includes('heap-growing')) setFlagsFromString('--heap-growing-percent=20');
}
