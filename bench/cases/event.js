import { bytesWritten } from '../measure.js';
import { ours } from '../programs.js';
import { atMost, EVENT_COLUMNS, exactlyOnce, heading, show, table } from '../report.js';
import { trial } from '../trial.js';

const SIZES = [300, 3000];
/** So short that nearly every poll finds an event, and idle ones add little. */
const TIMEOUT = 0.05;

async function oneByOne(run, first, count) {
  for (let serial = first; serial < first + count; serial++) {
    await run.raiseAll(serial, 1);
    if (!(await run.drain(20))) throw new Error(`event ${serial} did not come out`);
  }
}

async function costOfAnEvent(run, warmUps, events) {
  await run.started(60);
  await oneByOne(run, 0, warmUps);
  const snapshot = async () => ({ ...(await run.snapshot()), bytes: bytesWritten(run.pids()[0]) });
  const before = await snapshot();
  await oneByOne(run, warmUps, events);
  const after = await snapshot();
  const each = (key) => (after[key] - before[key]) / events;
  return { cpuMs: 1000 * each('cpu'), kB: each('bytes') / 1000, requests: each('requests') };
}

export async function event({ quick, nodeFlags }) {
  const [warmUps, events] = quick ? [20, 50] : [200, 200];
  heading(`event: ${events} events one by one, from ${SIZES.join(' and from ')} records in the SEL`);
  const results = [];
  for (const size of SIZES) {
    const farm = { hosts: 1, sensors: 100, records: size - warmUps, sel: { capacity: 4090 } };
    const result = await trial(ours, farm, { timeout: TIMEOUT, nodeFlags }, (run) =>
      costOfAnEvent(run, warmUps, events),
    );
    results.push({ ...result, name: `${size} records` });
  }
  table(results, {
    'CPU an event, ms': ({ cpuMs }) => show(cpuMs),
    'written an event, kB': ({ kB }) => show(kB),
    'requests an event': ({ requests }) => show(requests),
    ...EVENT_COLUMNS,
  });

  const [few, many] = results;
  const spread = (key) => Math.max(many[key] / few[key], few[key] / many[key]);
  for (const result of results) exactlyOnce(result, `each event out exactly once, with ${result.name}`);
  atMost('CPU, the greater over the lesser', spread('cpuMs'), 1.3, 'x');
  atMost('bytes written, the greater over the lesser', spread('kB'), 1.3, 'x');
}
