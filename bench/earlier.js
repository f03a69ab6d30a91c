// An earlier commit's daemon, to run beside ours.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { scratchDir } from './children.js';
import { daemonIn } from './programs.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const FIRST_RELEASE = '294ee2c';

function build(commit) {
  const folder = scratchDir();
  const run = (cwd, program, ...args) => execFileSync(program, args, { cwd, stdio: ['ignore', 2, 2] });
  run(ROOT, 'git', 'archive', `--output=${folder}/source.tar`, commit);
  run(folder, 'tar', 'xf', 'source.tar');
  const [theirs, ours] = [folder, ROOT].map((each) => readFileSync(join(each, 'package-lock.json')));
  if (theirs.equals(ours)) symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  else run(folder, 'npm', 'ci', '--include=dev', '--ignore-scripts');
  // The compiler's usual cache is in node_modules, which may be ours.
  run(folder, 'node_modules/.bin/tsc', '--tsBuildInfoFile', 'tsbuildinfo');
  return folder;
}

export function earlierDaemon() {
  const { BENCH_BASE_DIR: folder, BENCH_BASE_COMMIT: commit = FIRST_RELEASE } = process.env;
  if (!folder) return daemonIn(build(commit), commit);
  if (!existsSync(join(folder, 'dist'))) throw new Error(`BENCH_BASE_DIR: ${folder} has no dist folder`);
  return daemonIn(resolve(folder), folder);
}
