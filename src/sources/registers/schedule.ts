// node-cron only says which seconds a schedule names. Its own timers stop when the clock steps back, and walk
// through every missed second when it steps forward.
import { createTask, parse } from 'node-cron';

/** A process that was held up for longer than this does not work out which ticks it missed. */
const LONGEST_CATCH_UP_S = 10;
/** A clock that shows one second for this long has stopped. */
const STOPPED_MS = 2500;

interface Schedule {
  matches(time: Date): boolean;
  forget(): void;
  readonly listeners: Set<() => void>;
}

interface Look {
  readonly second: number;
  readonly zoneOffset: number;
  /** On the clock of `performance.now()`. */
  readonly at: number;
}

const schedules = new Map<string, Schedule>();
let timer: NodeJS.Timeout | undefined;

function compile(expression: string): Schedule {
  const task = createTask(expression, () => {});
  const { second } = parse(expression);
  return {
    // The first test spares most seconds the slow one.
    matches: (time) => second.includes(time.getSeconds()) && task.match(time),
    forget: () => void task.destroy(),
    listeners: new Set(),
  };
}

function look(): Look {
  const now = new Date();
  return { second: Math.floor(+now / 1000), zoneOffset: now.getTimezoneOffset(), at: performance.now() };
}

function awaitNextSecond(before: Look): void {
  timer = setTimeout(() => advance(before), 1000 - new Date().getMilliseconds());
}

function advance(before: Look): void {
  const now = look();
  const passed = now.second - before.second;
  // A timer can ring a little early.
  if (passed === 0 && now.at - before.at < STOPPED_MS) return awaitNextSecond(before);
  awaitNextSecond(now);
  const stepped = passed <= 0 || passed > LONGEST_CATCH_UP_S || now.zoneOffset !== before.zoneOffset;
  const times = Array.from(
    { length: stepped ? 0 : passed },
    (_, back) => new Date((now.second - back) * 1000),
  );
  for (const schedule of schedules.values()) {
    if (stepped || times.some((time) => schedule.matches(time)))
      for (const tick of schedule.listeners) tick();
  }
}

/**
 * Calls `tick` at the local times that a cron expression names, and whenever the local time steps, so that no
 * step makes a wait longer than the schedule's own. Returns a function that stops the calls.
 */
export function onSchedule(expression: string, tick: () => void): () => void {
  if (schedules.size === 0) awaitNextSecond(look());
  const schedule = schedules.get(expression) ?? compile(expression);
  schedules.set(expression, schedule);
  schedule.listeners.add(tick);
  return () => {
    if (!schedule.listeners.delete(tick) || schedule.listeners.size > 0) return;
    schedule.forget();
    schedules.delete(expression);
    if (schedules.size === 0) clearTimeout(timer);
  };
}
