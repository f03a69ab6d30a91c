import { installed, ipmievd, ipmiseld, ours } from '../programs.js';
import { atMost, exactlyOnce, heading, note, show, table, target } from '../report.js';
import { steady, STEADY_COLUMNS } from '../steady.js';

const TIMEOUT = 5;

export async function fleet({ quick, nodeFlags }) {
  const [hosts, records, seconds] = quick ? [100, 50, 10] : [1000, 1000, 30];
  heading(`fleet: ${hosts} BMCs of ${records} records, 5 ms replies, 10% dead, timeout=${TIMEOUT}`);
  const results = new Map();
  for (const program of installed(ours, ipmiseld, ipmievd)) {
    // It needs a process for each BMC, and one whose BMC is dead ends. A live tenth stands for all.
    const [size, deadEvery] = program === ipmievd ? [hosts / 10, undefined] : [hosts, 10];
    const farm = { hosts: size, deadEvery, delayMs: 5, sensors: 100, records, sel: { capacity: 2048 } };
    const settings = {
      timeout: TIMEOUT,
      nodeFlags,
      seconds,
      events: (size * seconds) / 100,
      warmUpLimit: 240,
    };
    results.set(program, await steady(program, farm, settings));
  }
  table([...results.values()], STEADY_COLUMNS);

  const own = results.get(ours);
  const cpuRatio = (peer) => own.cpuMsAPoll / results.get(peer)?.cpuMsAPoll;
  const memoryRatio = (peer) => own.memory / hosts / (results.get(peer)?.memory / results.get(peer)?.hosts);
  for (const peer of installed(ipmiseld, ipmievd))
    note(
      `ours over ${peer.name}: CPU a poll ${show(cpuRatio(peer))}x, memory a BMC ${show(memoryRatio(peer))}x`,
    );
  target('every live BMC warmed up', `${own.warm} of ${own.live}`, own.warm === own.live);
  exactlyOnce(own);
  atMost('lateness at p99', own.p99, TIMEOUT + 0.5, ' s');
  atMost("CPU a poll over ipmiseld's", cpuRatio(ipmiseld), 0.25, 'x');
  atMost('peak RSS', own.memory, 150, ' MB');
}
