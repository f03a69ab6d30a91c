import { quantile } from '../measure.js';
import { installed, ipmievd, ipmiseld, ours } from '../programs.js';
import { atMost, EVENT_COLUMNS, exactlyOnce, heading, show, table } from '../report.js';
import { trial } from '../trial.js';

const FARM = { hosts: 1, delayMs: 2, sensors: 100, records: 1000, sel: { capacity: 10_000 } };

async function catchUp(run, records, rounds) {
  await run.warmUp(60);
  const before = await run.farm.counts();
  const times = [];
  for (let round = 0; round < rounds; round++) {
    // Whatever a program reads at the end of a poll must not start the clock.
    await run.quiet();
    await run.raiseAll(round * records, records);
    if (!(await run.drain(60))) return { seconds: Infinity, times };
    times.push(run.tally.lastArrival - (await run.farm.call('firstRead')));
  }
  const { requests } = await run.farm.counts();
  return { seconds: quantile(times, 0.5), times, requests: (requests - before.requests) / rounds / records };
}

export async function backlog({ quick, nodeFlags }) {
  const [records, rounds] = quick ? [200, 1] : [1000, 5];
  heading(`backlog: ${records} records, 2 ms replies`);
  const results = [];
  for (const program of installed(ours, ipmiseld, ipmievd))
    results.push(
      await trial(program, FARM, { timeout: 2, nodeFlags }, (run) => catchUp(run, records, rounds)),
    );
  table(results, {
    'first read to last line, s': ({ times }) => times.map((time) => time.toFixed(2)).join(' '),
    'median, s': ({ seconds }) => show(seconds),
    'requests a record': ({ requests }) => show(requests),
    ...EVENT_COLUMNS,
  });

  const [own, ...peers] = results;
  const faster = Math.min(...peers.map(({ seconds }) => seconds));
  exactlyOnce(own);
  const comparable = peers.length === 2 && Number.isFinite(faster);
  atMost("time over the faster peer's", comparable ? own.seconds / faster : NaN, 1.05, 'x');
}
