import type { CardSettings } from '../config/settings.js';
import type { Client } from '../transport/types.js';
import { CardWatcher, type RegisterSink } from './register-card.js';

export type { RegisterSink };

const ignore = (): void => undefined;
/** node-cron would otherwise write to the console, between the events. */
const SILENT = { info: ignore, warn: ignore, error: ignore, debug: ignore };

/** Reads every watch now, and then on its schedule. `stop` does not wait for a request in flight. */
export async function startRegisterWatches(
  client: Client,
  cards: readonly CardSettings[],
  sink: RegisterSink,
): Promise<{ stop(): Promise<void> }> {
  const watched = cards.filter(({ watches }) => watches.length > 0);
  if (watched.length === 0) return { stop: () => Promise.resolve() };
  const { createTask } = await import('node-cron');
  const watchers = watched.map((card) => new CardWatcher(client, card, sink));
  const schedules = new Set(watched.flatMap(({ watches }) => watches.map(({ schedule }) => schedule)));
  const tick = (schedule?: string): void => watchers.forEach((watcher) => watcher.tick(schedule));
  // A tick that comes late, on a busy machine, is still wanted.
  const options = { logger: SILENT, missedExecutionTolerance: Infinity };
  const tasks = [...schedules].map((schedule) => createTask(schedule, () => tick(schedule), options));
  for (const task of tasks) await task.start();
  tick();
  return {
    async stop() {
      for (const watcher of watchers) watcher.stop();
      for (const task of tasks) await task.destroy();
    },
  };
}
