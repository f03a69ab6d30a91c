import { fileURLToPath } from 'node:url';
import { startChild, stopChild } from './children.js';

const SCRIPT = fileURLToPath(new URL('farm-process.js', import.meta.url));
const HOSTS_A_SUBNET = 250;

/** Starts `hosts` simulated BMCs, each on a loopback address of its own. farm-process.js has the calls. */
export async function startFarm({ hosts, ...options }) {
  const child = startChild(process.execPath, [SCRIPT], { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
  const waiting = new Map();
  let lastId = 0;
  child.on('message', ({ id, result }) => waiting.get(id).resolve(result));
  child.on('exit', () => waiting.forEach(({ reject }) => reject(new Error('the simulator ended'))));
  const call = (name, argument) => {
    const id = ++lastId;
    return new Promise((resolve, reject) => {
      waiting.set(id, { resolve, reject });
      child.send({ id, name, argument }, (error) => error && reject(error));
    }).finally(() => waiting.delete(id));
  };

  const subnets = Array.from({ length: Math.ceil(hosts / HOSTS_A_SUBNET) }, (_, index) => ({
    prefix: `127.77.${index}.`,
    size: Math.min(HOSTS_A_SUBNET, hosts - index * HOSTS_A_SUBNET),
  }));
  const addresses = subnets.flatMap(({ prefix, size }) =>
    Array.from({ length: size }, (_, at) => prefix + (at + 1)),
  );
  const port = await call('start', { addresses, ...options });
  const ranges = subnets.map(({ prefix, size }) => `${prefix}${size > 1 ? `[1-${size}]` : 1}:${port}`);
  return { addresses, ranges, port, call, pid: child.pid, stop: () => stopChild(child) };
}
