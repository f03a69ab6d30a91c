import { setFlagsFromString } from 'node:v8';

/**
 * V8 sizes its heap for a machine of its own: it lets garbage grow to four times what is alive. A daemon that
 * mostly waits does better with more frequent collections. Flags on Node's command line have the last word.
 */
export function keepHeapSmall(): void {
  const given = `${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`.replaceAll('_', '-');
  if (!given.includes('semi-space')) setFlagsFromString('--semi-space-growth-factor=1');
  // Waking other threads costs more than they save on so small a space.
  if (!given.includes('scavenge')) setFlagsFromString('--no-parallel-scavenge');
  if (!given.includes('heap-growing')) setFlagsFromString('--heap-growing-percent=20');
}
