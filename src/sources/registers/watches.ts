import type { CardSettings } from '../../config/settings.js';
import type { Client } from '../../transport/types.js';
import { CardWatcher, type RegisterSink } from './card-watcher.js';

export type { RegisterSink };

/** Reads every watch now, and then on its schedule. `stop` does not wait for a request in flight. */
export async function startRegisterWatches(
  client: Client,
  cards: readonly CardSettings[],
  sink: RegisterSink,
): Promise<{ stop(): Promise<void> }> {
  const watched = cards.filter(({ watches }) => watches.length > 0);
  if (watched.length === 0) return { stop: () => Promise.resolve() };
  const { onSchedule } = await import('./schedule.js');
  const watchers = watched.map((card) => new CardWatcher(client, card, sink));
  const schedules = new Set(watched.flatMap(({ watches }) => watches.map(({ schedule }) => schedule)));
  const tick = (schedule?: string): void => watchers.forEach((watcher) => watcher.tick(schedule));
  const cancels = [...schedules].map((schedule) => onSchedule(schedule, () => tick(schedule)));
  tick();
  return {
    stop() {
      for (const watcher of watchers) watcher.stop();
      for (const cancel of cancels) cancel();
      return Promise.resolve();
    },
  };
}
