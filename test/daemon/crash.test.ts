import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Cmd, faults, serialOf, startTestBmc } from '../support/bmc.js';
import { daemonOn, log, polls, range } from '../support/daemon.js';

test('kill -9 at random moments of a burst loses nothing, and a repeat has the same id', async () => {
  const bmc = await startTestBmc({ sel: { capacity: 2000 } });
  const daemon = await daemonOn(bmc.flags).start();
  const moments = fc.sample(fc.record({ reads: fc.integer({ min: 1, max: 90 }), delay: fc.nat(6) }), 12);
  let serial = 0;
  for (const { reads, delay } of moments) {
    const { process } = daemon;
    const kill = () => setTimeout(() => process.child.kill('SIGKILL'), delay);
    const remove = bmc.on(Cmd.getSelEntry, faults.after(reads, faults.times(1, faults.before(kill))));
    log(bmc, ...range(serial + 1, (serial += 100)));
    await process.exited;
    remove();
    // A killed process leaves its session behind, and the BMC has four slots.
    bmc.sessions.dropAll();
    daemon.launch();
  }
  await daemon.forwards(serial);
  await polls(bmc);

  const byId = new Map(daemon.events().map((event) => [event.id, serialOf(event.raw)]));
  expect([...byId.values()]).toEqual(range(1, serial));
  expect(daemon.statuses()).toEqual([]);
});
