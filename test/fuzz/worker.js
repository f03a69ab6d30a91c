// Gives each target an equal share of the time. A case depends only on the seed, its target and its number.
import { hash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { inspect } from 'node:util';
import { parentPort, workerData } from 'node:worker_threads';
import fc from 'fast-check';
import { assertOneLine, isRefusal } from './checks.js';
import { Progress } from './progress.js';
import { enterSandbox, runIsolated } from './sandbox/index.js';

/** However slow the machine is. */
const LEAST_CASES = 25;
const MOST_SHRINKS = 400;
/** A target that has refused so many inputs and taken none is testing only its parser's first check. */
const SUSPECT_REFUSALS = 300;

const { seed, onlyCase, seconds, names, shared } = workerData;
const progress = new Progress(shared);
const say = (line) => parentPort.postMessage({ line });
const realSeconds = () => Number(process.hrtime.bigint()) / 1e9;

function show(input) {
  return inspect(input, { depth: null, breakLength: 110, maxArrayLength: null, maxStringLength: null });
}

/** Each export of each file in targets/ is a target: `oemMap` is called `oem-map`. */
async function loadTargets(files) {
  const targets = [];
  for (const file of files) {
    for (const [key, target] of Object.entries(await import(`./targets/${file}`))) {
      const name = key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
      targets.push({ ...target, name, cases: 0, refused: 0, spent: 0, failed: false });
    }
  }
  const known = targets.map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown) throw `no target is named "${unknown}"; there are ${known.join(', ')}`;
  return targets.filter(({ name }) => names.length === 0 || names.includes(name));
}

function fail(target, index, cause) {
  target.failed = true;
  parentPort.postMessage({ failure: { name: target.name, index, cause } });
}

async function runCase(target, index) {
  const { name, input, check, refusals = [] } = target;
  const caseSeed = hash('sha1', `${seed} ${name} ${index}`, 'buffer').readInt32LE();
  let tries = 0;
  const property = fc.asyncProperty(input, async (value) => {
    if (tries++ > MOST_SHRINKS) return;
    if (onlyCase !== undefined && tries === 1) say(`Input: ${show(value)}`);
    progress.begin(name, index);
    try {
      await runIsolated(caseSeed, () => check(value));
    } catch (error) {
      if (!isRefusal(error, refusals)) throw error;
      error.message.split('\n').forEach(assertOneLine);
      if (tries === 1) target.refused++;
    }
  });
  // With its bias, fast-check favours small and extreme values.
  const result = await fc.check(property, { seed: caseSeed, numRuns: 1, unbiased: index % 2 === 1 });
  target.cases++;
  if (result.failed) {
    const error = result.errorInstance;
    fail(target, index, `${error?.stack ?? show(error)}\nShrunk input: ${show(result.counterexample[0])}`);
  } else if (target.cases === SUSPECT_REFUSALS && target.refused === target.cases) {
    fail(target, index, `all of its first ${target.cases} inputs were refused; are its samples still valid?`);
  }
}

async function fuzz(targets) {
  for (const end = realSeconds() + seconds; ;) {
    const start = realSeconds();
    const due = targets.filter(({ failed, cases }) => !failed && (start < end || cases < LEAST_CASES));
    if (due.length === 0) return;
    const target = due.reduce((least, each) => (each.spent < least.spent ? each : least));
    await runCase(target, target.cases);
    target.spent += realSeconds() - start;
  }
}

const files = readdirSync(new URL('targets', import.meta.url)).sort();
enterSandbox();
const targets = await loadTargets(files);
if (onlyCase === undefined) {
  say(`Fuzzing for ${seconds} s with SEED=${seed}`);
  await fuzz(targets);
} else for (const target of targets) await runCase(target, onlyCase);
for (const { name, cases, refused, failed } of targets)
  say(
    `${failed ? 'FAILED' : 'ok    '} ${name.padEnd(18)} ${String(cases).padStart(7)} cases, ${refused} refused`,
  );
