import { createInterface } from 'node:readline';
import { scratchDir, startChild, stopChild } from './children.js';
import { startFarm } from './farm.js';
import { now, waitFor } from './measure.js';
import { Tally } from './tally.js';

/** Runs `measure` on one program that watches a fresh farm, and adds what became of the events. */
export async function trial(program, farmOptions, settings, measure) {
  const began = now();
  const farm = await startFarm(farmOptions);
  const folder = scratchDir();
  const tally = new Tally();
  const timeout = program.fixedTimeout ?? settings.timeout;
  let lastWords = '';
  let waiting = false;
  const children = program.commands(farm, folder, settings).map(([path, ...args]) => {
    const child = startChild(path, args, { stdio: ['ignore', 'pipe', 'pipe'] });
    child.on('error', (error) => (lastWords = error.message));
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on('line', (line) => {
        if (tally.take(line, now())) return;
        lastWords = line;
        waiting ||= line.includes('Waiting for events');
      });
    }
    return child;
  });
  const pids = () => {
    if (children.some((child) => child.exitCode !== null || child.signalCode))
      throw new Error(`${program.name} ended: ${lastWords}`);
    return children.map(({ pid }) => pid);
  };

  const run = {
    farm,
    folder,
    tally,
    timeout,
    pids,
    /** For polls that are too close together for the simulator to tell apart. */
    started: (limitSeconds) => waitFor(() => pids() && waiting, limitSeconds),
    /** Waits until every live BMC has been polled twice since its sensors were read. Returns the seconds. */
    async warmUp(limitSeconds) {
      const isWarm = ({ warm, live }) => warm === live;
      await waitFor(async () => pids() && isWarm(await farm.call('counts')), limitSeconds, 500);
      return now() - began;
    },
    /** Resolves with whether all that was raised came out in time. */
    drain: (limitSeconds) => waitFor(() => pids() && tally.arrived >= tally.raised, limitSeconds, 20),
    /** Waits for a pause between polls. */
    async quiet() {
      let last;
      const unchanged = async () => {
        const before = last;
        ({ requests: last } = await farm.call('counts'));
        return last === before;
      };
      await waitFor(unchanged, 30, 200);
    },
    async raiseAll(first, count) {
      for (const address of farm.addresses) tally.expect(address, first, count);
      await farm.call('raiseAll', { first, count });
    },
  };
  let result;
  try {
    result = await measure(run);
  } finally {
    await Promise.all(children.map((child) => stopChild(child, program.stopSignal)));
    await farm.stop();
  }
  return { name: program.name, ...tally.totals(), ...result };
}
