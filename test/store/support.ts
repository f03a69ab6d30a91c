import { readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { instanceName } from '../../src/store/files.js';
import { storeOf } from '../../src/store/open.js';
import { Database } from '../../src/store/sqlite/database.js';
import type { Damage, Draft, Store } from '../../src/store/store.js';
import { scratchDir } from '../support/scratch.js';

export const INSTANCE_NAME = instanceName('test');

/** It is closed when the running test ends. */
export async function openStore(statedir = scratchDir(), hosts = ['bmc'], instance = INSTANCE_NAME) {
  const fail = (what: string, error: unknown) => {
    if (error) throw new Error(what, { cause: error });
  };
  const store = storeOf(
    { statedir, instance, earlierRun: undefined, claim() {} },
    { failing() {}, warn: fail, complain: fail },
  );
  onTestFinished(() => store.close());
  await store.open(hosts);
  return store;
}

export function draft(msg: string, changes: Partial<Draft> = {}): Draft {
  const received = new Date().toISOString();
  return { kind: 'sel', host: 'bmc', severity: 'notice', msg, received, fields: {}, ...changes };
}

/** The damage that the store has to report, if any. */
export async function damageOf(store: Store) {
  let found: Damage | undefined;
  await store.finish({ progress: () => [], announce: async (damage) => Boolean((found = damage)) });
  return found;
}

/** Changes a database behind the store's back. */
export function tamper(path: string, sql: string) {
  const database = new Database(path, 'write');
  database.exec(sql);
  database.close();
}

/** With spaces, which a migration that parsed it would lose. */
export const summaryOf = (host: string) => `{ "of": "${host}" }`;
export const recordsOf = (host: string) => Buffer.alloc(57_000, `\0records of ${host}`);

/** The pinned state of format version 1, with more hosts. */
export function writeVersion1(path: string, hosts: readonly string[]) {
  const database = new Database(path, 'write');
  database.exec(readFileSync(new URL('../daemon/state-v1.sql', import.meta.url), 'utf8'));
  for (const host of hosts)
    database.run('INSERT INTO positions VALUES (?, ?, ?)', host, summaryOf(host), recordsOf(host));
  database.close();
}
