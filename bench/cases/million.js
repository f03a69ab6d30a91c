import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { MB, now, peakRss, quantile, rss, sum } from '../measure.js';
import { ours } from '../programs.js';
import { atMost, EVENT_COLUMNS, exactlyOnce, heading, show, table, target } from '../report.js';
import { trial } from '../trial.js';

const EVENTS_A_ROUND = 100;
const LIMIT_SECONDS = 600;

function megabytesOf(folder, ending) {
  const names = readdirSync(folder).filter((name) => name.endsWith(ending));
  return sum(names.map((name) => statSync(join(folder, name)).size)) / MB;
}

async function flood(run, rounds) {
  await run.started(60);
  const [pid] = run.pids();
  const began = now();
  const samples = [];
  for (let round = 0; round < rounds && now() - began < LIMIT_SECONDS; round++) {
    await run.raiseAll(round * EVENTS_A_ROUND, EVENTS_A_ROUND);
    if (!(await run.drain(60))) break;
    samples.push({
      rss: rss(pid),
      database: megabytesOf(run.folder, '.db'),
      wal: megabytesOf(run.folder, '-wal'),
    });
  }
  const series = (key) => samples.map((sample) => sample[key]);
  const fifth = (index) =>
    series('rss').slice((index * samples.length) / 5, ((index + 1) * samples.length) / 5);
  return {
    rate: run.tally.arrived / (now() - began),
    fifths: [0, 1, 2, 3, 4].map((index) => quantile(fifth(index), 0.5)),
    peak: peakRss(pid),
    database: quantile(series('database'), 1),
    wal: quantile(series('wal'), 1),
  };
}

export async function million({ quick, nodeFlags }) {
  const [hosts, rounds, bound] = quick ? [10, 30, 4] : [100, 100, 64];
  const events = hosts * rounds * EVENTS_A_ROUND;
  heading(`million: ${events} events from ${hosts} BMCs with circular SELs, journalsize=${bound}M`);
  const farm = { hosts, sensors: 100, records: 50, sel: { capacity: 512, circular: true } };
  const settings = { timeout: 0.2, nodeFlags, words: [`journalsize=${bound}M`] };
  const own = await trial(ours, farm, settings, (run) => flood(run, rounds));
  table([own], {
    'events a second': ({ rate }) => show(rate),
    'median RSS of each fifth, MB': ({ fifths }) => fifths.map(show).join(' '),
    'peak RSS, MB': ({ peak }) => show(peak),
    'largest database / WAL, MB': ({ database, wal }) => `${show(database)} / ${show(wal)}`,
    ...EVENT_COLUMNS,
  });

  target(`all ${events} raised within ${LIMIT_SECONDS} s`, own.raised, own.raised === events);
  exactlyOnce(own);
  atMost("RSS of the last fifth over the second's", own.fifths[4] / own.fifths[1], 1.1, 'x');
  atMost(
    "the database, with its positions and sensors, over the journal's bound",
    own.database / bound,
    1.1,
    'x',
  );
}
