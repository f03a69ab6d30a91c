// The cases on 10,000 BMCs. They share one farm and one first start.
import { burst } from './cases/burst.js';
import { scale } from './cases/scale.js';
import { start } from './cases/start.js';
import { ours } from './programs.js';
import { exactlyOnce } from './report.js';
import { trial } from './trial.js';

/** Each measures what it compares with, and gives the step to take on our run. In the order of the steps. */
export const SITE_CASES = { start, scale, burst };

export async function site({ names, quick, nodeFlags }) {
  const plan = {
    quick,
    farm: { hosts: quick ? 500 : 10_000, delayMs: 5, sensors: 40, records: 10 },
    settings: { timeout: quick ? 2 : 10, nodeFlags },
    warmUpLimit: 240,
  };
  const steps = [];
  for (const [name, prepare] of Object.entries(SITE_CASES))
    if (names.includes(name)) steps.push(await prepare(plan));
  const totals = await trial(ours, plan.farm, plan.settings, async (run) => {
    const warmed = await run.warmUp(plan.warmUpLimit);
    for (const step of steps) await step(run, warmed);
  });
  if (totals.raised + totals.stray > 0) exactlyOnce(totals, 'still exactly once when the daemon has stopped');
}
