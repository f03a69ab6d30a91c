// Each way in which a database of format version 1 is met.
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { instanceName } from '../../src/store/files.js';
import { readerOf } from '../../src/store/open.js';
import { Database } from '../../src/store/sqlite/database.js';
import { databaseFilesOf } from '../../src/store/sqlite/paths.js';
import type { Store } from '../../src/store/store.js';
import { range } from '../support/daemon.js';
import { scratchDir } from '../support/scratch.js';
import {
  damageOf,
  INSTANCE_NAME,
  openStore,
  recordsOf,
  summaryOf,
  tamper,
  writeVersion1,
} from './support.js';

const HOSTS = range(1, 20).map((n) => `bmc${n}`);

function version1() {
  const statedir = scratchDir();
  const path = databaseFilesOf(statedir, INSTANCE_NAME).database;
  writeVersion1(path, HOSTS);
  return { statedir, path };
}

function query(path: string, sql: string) {
  const database = new Database(path, 'read');
  const rows = database.rows(sql);
  database.close();
  return rows;
}

/** The hosts that have their position. It fails for one that has half of it, or another's. */
async function placed(store: Store) {
  const found: string[] = [];
  for (const host of HOSTS) {
    const [{ summary }, records] = [await store.load(host), await store.records(host)];
    if (!summary && !records) continue;
    expect([summary, records?.equals(recordsOf(host))]).toEqual([{ of: host }, true]);
    found.push(host);
  }
  return found;
}

test('a migration keeps every byte, and the file hardly grows', async () => {
  const { statedir, path } = version1();
  const rest = () =>
    ['journal', 'outputs', 'notes', 'sdrs'].map((table) => query(path, `SELECT * FROM ${table}`));
  const [before, { size }] = [rest(), statSync(path)];
  const store = await openStore(statedir, HOSTS);
  expect([await placed(store), rest(), query(path, 'PRAGMA user_version')]).toEqual([HOSTS, before, [[2]]]);
  expect(query(path, "SELECT summary FROM summaries WHERE host = 'bmc1'")).toEqual([[summaryOf('bmc1')]]);
  expect(store.journal.cursors.map(({ backlog }) => backlog)).toEqual([0, 2]);
  expect(statSync(path).size).toBeLessThan(size * 1.1);
  expect(await damageOf(store)).toBeUndefined();
});

test('a migration that fails near its end leaves version 1 as it was', async () => {
  const { statedir, path } = version1();
  const refuse = "WHEN old.host = 'bmc20' BEGIN SELECT raise(ABORT, 'refused'); END";
  tamper(path, `CREATE TRIGGER no BEFORE DELETE ON positions ${refuse}`);
  await expect(openStore(statedir)).rejects.toThrow('refused');
  expect(query(path, 'SELECT user_version, count(*) FROM pragma_user_version, positions')).toEqual([[1, 21]]);
  tamper(path, 'DROP TRIGGER no');
  expect(await placed(await openStore(statedir))).toEqual(HOSTS);
});

test.each([1, 2])('hosts are adopted from version %i, which stays as it is', async (version) => {
  const { statedir, path } = version1();
  if (version === 2) await openStore(statedir);
  const store = await openStore(statedir, ['bmc3', 'bmc7'], instanceName('heir'));
  expect([await placed(store), query(path, 'PRAGMA user_version')]).toEqual([['bmc3', 'bmc7'], [[version]]]);
});

test.each([1, 2])(
  "a bad page among a host's records in version %i costs only its position",
  async (version) => {
    const { statedir, path } = version1();
    if (version === 2) await (await openStore(statedir)).close();
    const bytes = readFileSync(path);
    // It begins with the number of the next. SQLite has no checksums, so it would not miss a last one.
    const page = range(1, bytes.length / 4096 - 1).find((n) =>
      /^(?!\0{4}).{4,24}(\0records of bmc9){200}/s.test(bytes.toString('latin1', n * 4096, (n + 1) * 4096)),
    );
    writeFileSync(path, bytes.fill(0xee, page * 4096, (page + 1) * 4096));
    const store = await openStore(statedir, HOSTS);
    expect(await placed(store)).toEqual(HOSTS.filter((host) => host !== 'bmc9'));
    expect([store.journal.last, (await damageOf(store))?.setAsideAs]).toEqual([2, expect.any(String)]);
  },
);

test('history and backup read it, and leave it as it is', async () => {
  const { statedir, path } = version1();
  const [before, folder, reader] = [readFileSync(path), scratchDir(), readerOf(statedir, INSTANCE_NAME)];
  expect((await reader.newest())?.seq).toBe(2);
  await reader.backUp(databaseFilesOf(folder, INSTANCE_NAME).database);
  await reader.close();
  expect(readFileSync(path).equals(before)).toBe(true);
  expect(await placed(await openStore(folder))).toEqual(HOSTS);
});
