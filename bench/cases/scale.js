import { installed, ipmiseld, ours } from '../programs.js';
import { atMost, exactlyOnce, heading, note, show, table, target } from '../report.js';
import { steady, STEADY_COLUMNS } from '../steady.js';

const TIMEOUT = 10;

export async function scale({ quick, nodeFlags }) {
  const [hosts, seconds] = quick ? [500, 20] : [10_000, 30];
  heading(`scale: ${hosts} BMCs and a twin of ${hosts / 10}, 5 ms replies, timeout=${TIMEOUT}`);
  const measure = (program, size) =>
    steady(
      program,
      { hosts: size, delayMs: 5, sensors: 40, records: 10 },
      { timeout: TIMEOUT, nodeFlags, seconds, events: (size * seconds) / 100, warmUpLimit: 180 },
    );
  const [large, twin] = [await measure(ours, hosts), await measure(ours, hosts / 10)];
  const peers = [];
  for (const peer of installed(ipmiseld)) peers.push(await measure(peer, hosts / 10));
  table([large, twin, ...peers], STEADY_COLUMNS);

  for (const peer of peers)
    note(`ours over ${peer.name}, on the twin: CPU a poll ${show(twin.cpuMsAPoll / peer.cpuMsAPoll)}x`);
  target('every BMC warmed up', `${large.warm} of ${large.live}`, large.warm === large.live);
  exactlyOnce(large);
  exactlyOnce(twin, 'the same for the twin');
  atMost('lateness at p99', large.p99, TIMEOUT + 0.5, ' s');
  target('CPU under 50% of a core', `${show(large.corePercent)}%`, large.corePercent < 50);
  atMost('peak RSS', large.memory, 420, ' MB');
  atMost("CPU over the twin's", large.corePercent / twin.corePercent, 10, 'x');
}
