// Child processes and scratch folders. None outlasts the run, however that ends.
import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const STOP_MS = 20_000;

const children = new Set();
const root = mkdtempSync(join(tmpdir(), 'ipmievd-bench-'));

process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  rmSync(root, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));

export const scratchDir = () => mkdtempSync(join(root, 'run-'));

export function startChild(program, args, options) {
  const child = spawn(program, args, options);
  children.add(child);
  return child.on('exit', () => children.delete(child));
}

/** Resolves once its output has been read to the end. */
export async function stopChild(child, signal = 'SIGTERM') {
  if (!children.has(child)) return;
  const limit = setTimeout(() => child.kill('SIGKILL'), STOP_MS);
  await new Promise((resolve) => child.on('close', resolve).kill(signal));
  clearTimeout(limit);
}
