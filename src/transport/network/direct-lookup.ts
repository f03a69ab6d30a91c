import { resolve4, resolve6 } from 'node:dns/promises';
import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';

/** What the system's files say about names. */
export interface NameFiles {
  readonly hosts: ReadonlyMap<string, readonly string[]>;
  readonly searchDomains: readonly string[];
}

const REREAD_MS = 10_000;
let cache: { readonly at: number; readonly files: Promise<NameFiles> } | undefined;

function wordsByLine(text: string): string[][] {
  return text.split('\n').map((line) => line.replace(/#.*/s, '').trim().toLowerCase().split(/\s+/));
}

/** Reads the formats of hosts(5) and resolv.conf(5). */
export function parseNameFiles(hostsFile: string, resolvConf: string): NameFiles {
  const hosts = new Map<string, string[]>();
  for (const [address = '', ...names] of wordsByLine(hostsFile))
    if (isIP(address)) for (const name of names) hosts.set(name, [...(hosts.get(name) ?? []), address]);
  const search = wordsByLine(resolvConf).findLast(([key]) => key === 'search' || key === 'domain');
  return { hosts, searchDomains: search?.slice(1) ?? [] };
}

function systemFiles(): Promise<NameFiles> {
  if (!cache || performance.now() - cache.at > REREAD_MS) {
    const read = (path: string): Promise<string> => readFile(path, 'utf8').catch(() => '');
    const texts = Promise.all([read('/etc/hosts'), read('/etc/resolv.conf')]);
    cache = { at: performance.now(), files: texts.then((both) => parseNameFiles(...both)) };
  }
  return cache.files;
}

/** Only "no such name" may lead on to the next domain, where the name could be another machine's. */
function noneIfAbsent(error: NodeJS.ErrnoException): string[] {
  if (error.code === 'ENOTFOUND' || error.code === 'ENODATA') return [];
  throw error;
}

async function queryDns(name: string, family: 0 | 4 | 6): Promise<string[]> {
  const ipv4 = family === 6 ? [] : await resolve4(name).catch(noneIfAbsent);
  return ipv4.length > 0 || family === 4 ? ipv4 : resolve6(name).catch(noneIfAbsent);
}

/** Looks in the hosts file and then asks DNS, as most systems do, but on the event loop. */
export async function lookUpDirectly(
  name: string,
  family: 0 | 4 | 6,
  files: Promise<NameFiles> = systemFiles(),
  query: typeof queryDns = queryDns,
): Promise<string[]> {
  const { hosts, searchDomains } = await files;
  const listed = hosts.get(name.toLowerCase())?.filter((address) => family === 0 || isIP(address) === family);
  if (listed?.length) return listed;
  const searched = name.endsWith('.') ? [] : searchDomains.map((domain) => `${name}.${domain}`);
  for (const candidate of name.includes('.') ? [name, ...searched] : [...searched, name]) {
    const addresses = await query(candidate, family);
    if (addresses.length > 0) return addresses;
  }
  return [];
}
