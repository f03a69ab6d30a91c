// npm run bench -- [CASE...] [--quick] [Node flags for the daemon]. bench/README.md has the method.
import { cpus, loadavg, release, totalmem } from 'node:os';
import { backlog } from './cases/backlog.js';
import { fleet } from './cases/fleet.js';
import { million } from './cases/million.js';
import { scale } from './cases/scale.js';
import { single } from './cases/single.js';
import { describePeers } from './programs.js';
import { target } from './report.js';

const CASES = { fleet, scale, backlog, single, million };

const args = process.argv.slice(2);
const names = args.filter((arg) => !arg.startsWith('-'));
const quick = args.includes('--quick');
const nodeFlags = args.filter((arg) => arg.startsWith('-') && arg !== '--quick');

if (names.some((name) => !Object.hasOwn(CASES, name)) || args.includes('--help') || args.includes('-h')) {
  console.error(
    `usage: npm run bench -- [${Object.keys(CASES).join('|')}]... [--quick] [--NODE-FLAG[=VALUE]]...`,
  );
  process.exit(2);
}

const memory = `${(totalmem() / 2 ** 30).toFixed(1)} GB`;
console.log(`${cpus().length} x ${cpus()[0]?.model}, ${memory}, Linux ${release()}, Node ${process.version}`);
console.log(`${describePeers()}; load ${loadavg()[0].toFixed(1)} at the start`);
if (nodeFlags.length > 0) console.log(`The daemon runs with ${nodeFlags.join(' ')}`);
if (quick) console.log('Quick: the cases are smaller than the targets are meant for');

for (const name of names.length > 0 ? names : Object.keys(CASES)) {
  await CASES[name]({ quick, nodeFlags }).catch((error) => target(`${name} runs`, error.message, false));
}
console.log(`\nDone in ${Math.round(process.uptime())} s`);
// A case that failed may have left its processes.
process.exit();
