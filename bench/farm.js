import { fileURLToPath } from 'node:url';
import { startChild, stopChild } from './children.js';
import { cpuSeconds, descriptorLimit, sum } from './measure.js';

const SCRIPT = fileURLToPath(new URL('farm-process.js', import.meta.url));
const HOSTS_A_SUBNET = 250;
const SPARE_DESCRIPTORS = 100;

function chunks(items, size) {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) =>
    items.slice(at * size, (at + 1) * size),
  );
}

/** One simulator process for some subnets. farm-process.js has the calls. */
async function startShard(subnets, options) {
  const child = startChild(process.execPath, ['--max-semi-space-size=64', SCRIPT], {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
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

  const port = await call('start', { addresses: subnets.flat(), ...options });
  const rangeOf = ([first, ...rest]) =>
    rest.length > 0 ? first.replace(/1$/, `[1-${rest.length + 1}]`) : first;
  return { child, call, port, ranges: subnets.map((subnet) => `${rangeOf(subnet)}:${port}`) };
}

/** Starts `hosts` simulated BMCs, each on an address of its own, in as few processes as descriptors allow. */
export async function startFarm({ hosts, ...options }) {
  const addresses = Array.from(
    { length: hosts },
    (_, at) => `127.77.${Math.floor(at / HOSTS_A_SUBNET)}.${(at % HOSTS_A_SUBNET) + 1}`,
  );
  const subnets = chunks(addresses, HOSTS_A_SUBNET);
  const processes = Math.ceil(hosts / Math.max(1, descriptorLimit() - SPARE_DESCRIPTORS - HOSTS_A_SUBNET));
  const shards = await Promise.all(
    chunks(subnets, Math.ceil(subnets.length / processes)).map((some) => startShard(some, options)),
  );
  const callAll = (name, argument) => Promise.all(shards.map(({ call }) => call(name, argument)));
  return {
    addresses,
    ranges: shards.flatMap(({ ranges }) => ranges),
    /** Of the first process, which has at least the first subnet. */
    port: shards[0].port,
    callAll,
    /** Calls a process at random. */
    call: (name, argument) => shards[Math.floor(Math.random() * shards.length)].call(name, argument),
    async counts() {
      const all = await callAll('counts');
      return Object.fromEntries(Object.keys(all[0]).map((key) => [key, sum(all.map((each) => each[key]))]));
    },
    cpuSeconds: () => sum(shards.map(({ child }) => cpuSeconds(child.pid))),
    stop: () => Promise.all(shards.map(({ child }) => stopChild(child))),
  };
}
