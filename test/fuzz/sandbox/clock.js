// Time stands still while anything can run, then jumps to the next timer. Load cannot make a reply late.
import timerPromises from 'node:timers/promises';

const EPOCH_MS = Date.UTC(2026, 0, 15);
const START_MS = 1000;
const LONGEST_CASE_MS = 6 * 3_600_000;

const realImmediate = setImmediate;
const timers = new Set();
let now = START_MS;
let onTimerSet;

class Timer {
  constructor(callback, ms, args, repeats = false) {
    Object.assign(this, { callback, ms, args, repeats });
    this.refresh();
  }

  refresh() {
    this.due = now + this.ms;
    timers.add(this);
    onTimerSet?.();
    return this;
  }

  ref() {
    return this;
  }

  unref() {
    return this;
  }

  fire() {
    now = this.due;
    timers.delete(this);
    if (this.repeats) this.refresh();
    this.callback(...this.args);
  }
}

const clear = (timer) => void timers.delete(timer);
const delay = (ms) => (ms >= 1 && ms < 2 ** 31 ? ms : 1);
const after = (ms, value) => new Promise((resolve) => new Timer(resolve, ms, [value]));

export const clockStandIns = [
  [
    globalThis,
    {
      setTimeout: (callback, ms, ...args) => new Timer(callback, delay(ms), args),
      setInterval: (callback, ms, ...args) => new Timer(callback, delay(ms), args, true),
      setImmediate: (callback, ...args) => new Timer(callback, 0, args),
      clearTimeout: clear,
      clearInterval: clear,
      clearImmediate: clear,
    },
  ],
  [
    timerPromises,
    { setTimeout: (ms, value) => after(delay(ms), value), setImmediate: (value) => after(0, value) },
  ],
  [performance, { now: () => now }],
  [Date, { now: () => EPOCH_MS + Math.floor(now) }],
];

function nextTimer() {
  let next;
  for (const timer of timers) if (!next || timer.due < next.due) next = timer;
  return next;
}

/** A lazy import takes real time. */
const isLoading = () => process.getActiveResourcesInfo().some((name) => /^(FSReq|CloseReq)/.test(name));

/** Settles as `work` does. What a timer throws, which would end the daemon, is never taken for a refusal. */
export async function runOnClock(work) {
  timers.clear();
  now = START_MS;
  let settled = false;
  const result = (async () => work())();
  const ended = result.catch(() => undefined).then(() => (settled = true));
  for (await new Promise(realImmediate); !settled; await new Promise(realImmediate)) {
    const timer = nextTimer();
    if (!timer) await Promise.race([ended, new Promise((resolve) => (onTimerSet = resolve))]);
    else if (timer.due > LONGEST_CASE_MS) throw new RangeError('it hangs: no end after 6 simulated hours');
    else if (timer.due === now || !isLoading()) fireUncaught(timer);
  }
  return result;
}

function fireUncaught(timer) {
  try {
    timer.fire();
  } catch (error) {
    throw new AggregateError([error], `uncaught in a callback: ${error?.stack}`);
  }
}
