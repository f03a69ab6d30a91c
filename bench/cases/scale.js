import { installed, ipmiseld, ours } from '../programs.js';
import { atMost, exactlyOnce, heading, note, show, table, target } from '../report.js';
import { steady, STEADY_COLUMNS, steadyWindow } from '../steady.js';

export async function scale({ quick, farm, settings, warmUpLimit }) {
  const { hosts } = farm;
  const seconds = quick ? 10 : 30;
  const windowOf = (size) => ({ seconds, events: (size * seconds) / 100 });
  const onTwin = (program) =>
    steady(program, { ...farm, hosts: hosts / 10 }, { ...settings, ...windowOf(hosts / 10), warmUpLimit });
  const twin = await onTwin(ours);
  const peers = [];
  for (const peer of installed(ipmiseld)) peers.push(await onTwin(peer));

  return async (run, warmed) => {
    heading(`scale: ${hosts} BMCs and a twin of ${hosts / 10}, 5 ms replies, timeout=${run.timeout}`);
    const figures = await steadyWindow(run, windowOf(hosts));
    const large = { name: ours.name, ...warmed, ...figures, ...run.tally.totals() };
    table([large, twin, ...peers], STEADY_COLUMNS);

    for (const peer of peers)
      note(`ours over ${peer.name}, on the twin: CPU a poll ${show(twin.cpuMsAPoll / peer.cpuMsAPoll)}x`);
    target('every BMC warmed up', `${large.warm} of ${large.live}`, large.warm === large.live);
    exactlyOnce(large);
    exactlyOnce(twin, 'the same for the twin');
    atMost('lateness at p99', large.p99, run.timeout + 0.5, ' s');
    target('CPU under 50% of a core', `${show(large.corePercent)}%`, large.corePercent < 50);
    atMost('peak RSS', large.memory, 420, ' MB');
    atMost("CPU over the twin's", large.corePercent / twin.corePercent, 10, 'x');
  };
}
