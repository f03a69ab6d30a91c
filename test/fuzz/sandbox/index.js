// Replaces what the product imports from Node. No case can reach the network or a file outside the scratch
// folder, waiting takes no time, and a case runs the same way again.
import { syncBuiltinESMExports } from 'node:module';
import { chanceStandIns, reseed } from './chance.js';
import { clockStandIns, runOnClock } from './clock.js';
import { fileStandIns } from './files.js';
import { networkStandIns, resetNetwork } from './network.js';

export function enterSandbox() {
  for (const [owner, members] of [...clockStandIns, ...chanceStandIns, ...networkStandIns])
    Object.assign(owner, members);
  const originals = fileStandIns.map(([owner]) => [owner, { ...owner }]);
  for (const [owner, members] of fileStandIns) Object.assign(owner, members);
  syncBuiltinESMExports();
  // Named imports keep the stand-ins. Node's own loader, which must read our dependencies, gets fs back.
  for (const [index, [owner, members]] of originals.entries())
    for (const name of Object.keys(fileStandIns[index][1])) owner[name] = members[name];
}

export function runIsolated(seed, work) {
  reseed(seed);
  resetNetwork();
  return runOnClock(work);
}
