import { peakRss, quantile } from '../measure.js';
import { atMost, exactlyOnce, heading, show, table, target } from '../report.js';

const TIMEOUT = 5;
/** Clear of the serials of a steady window on the same BMCs. */
const FIRST_SERIAL = 60_000;
/** The target allows five. A dip in the mains makes every BMC log within one, which is harder. */
const SPREADS_SECONDS = [5, 1];

async function oneBurst(run, serial, seconds) {
  const { farm, tally } = run;
  const before = await run.snapshot();
  const events = (await farm.callAll('raiseEach', { serial, seconds })).flat();
  for (const { address } of events) tally.expect(address, serial);
  await run.drain(60);
  const after = await run.snapshot();
  const lateness = events.map(({ address, time }) => tally.arrivalOf(address, serial) - time);
  const each = (key) => (after[key] - before[key]) / events.length;
  return {
    name: `within ${seconds} s`,
    lateness: [0.5, 0.99, 1].map((share) => quantile(lateness, share)),
    cpuMs: 1000 * each('cpu'),
    farmMs: 1000 * each('farmCpu'),
    requests: each('requests'),
    polls: each('polls'),
    memory: peakRss(run.pids()[0]),
  };
}

export function burst({ farm, warmUpLimit }) {
  return async (run) => {
    heading(`burst: an event on each of ${farm.hosts} BMCs, 5 ms replies, timeout=${TIMEOUT}`);
    await run.restart(TIMEOUT);
    const { warm, live, warmUp } = await run.warmUp(warmUpLimit);
    const results = [];
    for (const [index, seconds] of SPREADS_SECONDS.entries())
      results.push(await oneBurst(run, FIRST_SERIAL + index, seconds));
    table(results, {
      'lateness p50 / p99 / most, s': ({ lateness }) => lateness.map(show).join(' / '),
      'CPU an event, with polls, ms': ({ cpuMs }) => show(cpuMs),
      "simulator's CPU an event, ms": ({ farmMs }) => show(farmMs),
      'requests / polls a BMC': ({ requests, polls }) => `${show(requests)} / ${show(polls)}`,
      'memory, MB': ({ memory }) => show(memory),
    });
    target('every BMC warmed up after the restart', `${warm} of ${live} in ${show(warmUp)} s`, warm === live);
    exactlyOnce(run.tally.totals());
    for (const { name, lateness } of results)
      atMost(`lateness at p99, ${name}`, lateness[1], TIMEOUT + 1, ' s');
  };
}
