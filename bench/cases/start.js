import { earlierDaemon } from '../earlier.js';
import { atMost, heading, show, table, target } from '../report.js';
import { trial } from '../trial.js';

/** The earlier commit goes first, so that ours need not wait with its BMCs meanwhile. */
export async function start({ farm, settings, warmUpLimit }) {
  const earlier = await trial(earlierDaemon(), farm, settings, (run) => run.warmUp(warmUpLimit));
  return (_run, warmed) => {
    const own = { name: 'ours', ...warmed };
    heading(`start: the first start of ${farm.hosts} BMCs, timeout=${settings.timeout}`);
    table([own, earlier], {
      'warmed up / live': ({ warm, live }) => `${warm} / ${live}`,
      'last sensor read, s': ({ sensorsRead }) => show(sensorsRead),
      'warm-up, s': ({ warmUp }) => show(warmUp),
      'CPU, s': ({ startCpu }) => show(startCpu),
      'requests a BMC': ({ startRequests, live }) => show(startRequests / live),
    });
    target('every BMC warmed up', `${own.warm} of ${own.live}`, own.warm === own.live);
    atMost("warm-up over the earlier commit's", own.warmUp / earlier.warmUp, 0.5, 'x');
  };
}
