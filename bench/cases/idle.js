import { quantile } from '../measure.js';
import { installed, ipmiseld, ours } from '../programs.js';
import { atMost, heading, note, show, target } from '../report.js';
import { steady } from '../steady.js';

const TIMEOUT = 5;

export async function idle({ quick, nodeFlags }) {
  const [hosts, seconds, pairs] = quick ? [100, 10, 1] : [1000, 20, 3];
  heading(`idle: ${hosts} BMCs, 5 ms replies, no events, timeout=${TIMEOUT}`);
  const farm = { hosts, delayMs: 5, sensors: 18, records: 50 };
  const settings = { timeout: TIMEOUT, nodeFlags, seconds, events: 0, warmUpLimit: 90, sweepLimit: 300 };
  const all = [];
  const ratios = [];
  for (let pair = 1; pair <= pairs; pair++) {
    const results = [];
    for (const program of installed(ours, ipmiseld)) results.push(await steady(program, farm, settings));
    const [own, peer] = results;
    all.push(...results);
    ratios.push(own.cpuMsAPoll / peer?.cpuMsAPoll);
    const figures = results.map(({ name, cpuMsAPoll }) => `${name} ${show(cpuMsAPoll)} ms`);
    note(`pair ${pair}, CPU a poll: ${figures.join(', ')}; ${show(ratios.at(-1))}x`);
  }
  const sound = all.filter(({ warm, live, stray }) => warm === live && stray === 0).length;
  target('runs that warmed up and printed no event', `${sound} of ${all.length}`, sound === all.length);
  atMost("CPU a poll over ipmiseld's, the median", quantile(ratios, 0.5), 0.125, 'x');
}
