import { onTestFinished } from 'vitest';
import type { Connection } from '../../src/ipmi/connection.js';
import { startBmc, startHub, type Bmc, type BmcOptions, type HubOptions } from '../../src/sim/index.js';

export * from '../../src/sim/index.js';

interface Reach {
  /** What `connection` and `flags` use. */
  readonly interface?: 'lan' | 'lanplus';
}

/** Closes the BMC when the running test ends, and adds the ways to log in as its first user. */
function adopt<T extends Bmc>(bmc: T, protocol: 'lan' | 'lanplus') {
  onTestFinished(() => bmc.close());
  const { users, kg, oem } = bmc.sessions.options;
  const { name: user, password } = users[0] ?? { name: '', password: '' };
  const { host, port } = bmc;
  const connection: Connection = { interface: protocol, host, port, user, password, kg, oem };
  const flags = [
    ['-I', protocol, '-H', host, '-p', String(port)],
    user ? ['-U', user] : [],
    ['-P', Buffer.from(password).toString()],
    kg ? ['-y', Buffer.from(kg).toString('hex')] : [],
    oem ? ['-o', oem] : [],
  ].flat();
  return Object.assign(bmc, { connection, flags });
}

/** Reached over lanplus, unless it has no cipher suites. */
export async function startTestBmc(options: BmcOptions & Reach = {}) {
  return adopt(
    await startBmc(options),
    options.interface ?? (options.cipherSuites?.length === 0 ? 'lan' : 'lanplus'),
  );
}

/** A hub with a DTC behind it, reached over lan. */
export async function startTestHub(options: HubOptions & Reach = {}) {
  return adopt(await startHub(options), options.interface ?? 'lan');
}

export type TestBmc = Awaited<ReturnType<typeof startTestBmc>>;
export type TestHub = Awaited<ReturnType<typeof startTestHub>>;
