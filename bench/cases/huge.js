import { descriptorLimit } from '../measure.js';
import { ours } from '../programs.js';
import { atMost, exactlyOnce, heading, note, show, table, target } from '../report.js';
import { steady, STEADY_COLUMNS } from '../steady.js';

export async function huge({ quick, nodeFlags }) {
  const [hosts, timeout, seconds] = quick ? [1000, 5, 10] : [30_000, 10, 30];
  heading(`huge: ${hosts} BMCs, 5 ms replies, timeout=${timeout}`);
  if (descriptorLimit() < hosts) note(`the daemon's BMCs share sockets: ${descriptorLimit()} descriptors`);
  const own = await steady(
    ours,
    { hosts, delayMs: 5, sensors: 40, records: 10 },
    { timeout, nodeFlags, seconds, events: (hosts * seconds) / 100, warmUpLimit: 480 },
  );
  table([own], STEADY_COLUMNS);

  target('every BMC warmed up', `${own.warm} of ${own.live}`, own.warm === own.live);
  exactlyOnce(own);
  atMost('lateness at p99', own.p99, timeout + 0.5, ' s');
  target('CPU under one core', `${show(own.corePercent)}%`, own.corePercent < 100);
  atMost('peak RSS', own.memory, 700, ' MB');
}
