// npm run fuzz -- [SECONDS] [TARGET...]
// The cases run in a worker, so that this thread can report one that never ends.
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { Progress } from './progress.js';

const DEFAULT_SECONDS = 20;
const TICK_MS = 250;
/** Processor time, which a loaded machine does not stretch. */
const CASE_CPU_SECONDS = 10;
/** For a case that blocks without computing. */
const CASE_TICKS = 120_000 / TICK_MS;
const HEAP_MB = 1024;
const UNSETTLED_AWAIT = 13;

function wholeNumber(name) {
  const text = process.env[name];
  if (text === undefined || /^\d{1,15}$/.test(text)) return text && Number(text);
  console.error(`${name} must be a whole number, not "${text}"`);
  process.exit(2);
}

const words = process.argv.slice(2);
const isNumber = (word) => /^\d+(\.\d+)?$/.test(word);
const plan = {
  seed: wholeNumber('SEED') ?? 623,
  onlyCase: wholeNumber('CASE'),
  seconds: Number(words.findLast(isNumber) ?? DEFAULT_SECONDS),
  names: words.filter((word) => !isNumber(word)),
};

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'ipmievd-fuzz-')));
process.chdir(scratch);
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const progress = new Progress();
const worker = new Worker(new URL('worker.js', import.meta.url), {
  workerData: { ...plan, shared: progress.shared },
  resourceLimits: { maxOldGenerationSizeMb: HEAP_MB },
});

function fail({ name, index }, cause) {
  process.exitCode = 1;
  if (!name) return console.error(cause);
  console.error(`\nFAILED ${name}: ${cause}`);
  console.error(`Replay: SEED=${plan.seed} CASE=${index} npm run fuzz -- ${name}\n`);
}

function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

let watched = {};
const watchdog = setInterval(() => {
  const { beats } = progress;
  if (beats !== watched.beats) watched = { beats, cpu: cpuSeconds(), ticks: 0 };
  const spins = cpuSeconds() - watched.cpu > CASE_CPU_SECONDS;
  if (!spins && ++watched.ticks < CASE_TICKS) return;
  fail(progress.current, spins ? `it hangs: no end after ${CASE_CPU_SECONDS} s of computing` : 'it blocks');
  clearInterval(watchdog);
  void worker.terminate();
}, TICK_MS);

worker.on('message', ({ line, failure }) => (failure ? fail(failure, failure.cause) : console.log(line)));
worker.on('error', (error) => fail(progress.current, error?.stack ?? error));
worker.on('exit', (status) => {
  clearInterval(watchdog);
  if (status === UNSETTLED_AWAIT) fail(progress.current, 'it hangs: it waits for what can never happen');
  else if (status !== 0 && !process.exitCode) fail(progress.current, `it exits with status ${status}`);
});
