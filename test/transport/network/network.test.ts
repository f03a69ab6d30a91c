import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { getDeviceId } from '../../../src/ipmi/device-commands.js';
import { lookUpDirectly, parseNameFiles } from '../../../src/transport/network/direct-lookup.js';
import { planSockets } from '../../../src/transport/index.js';
import { createLanClient } from '../../../src/transport/session/link.js';
import { Resolver, type Lookup } from '../../../src/transport/network/resolver.js';
import { startTestBmc, type TestBmc } from '../../support/bmc.js';
import { freeUdpPort } from '../../support/scratch.js';
import { sleep } from '../../support/wait.js';
import { clientFor, HASTY, NEVER } from '../support.js';

const hang: Lookup = () => new Promise(() => undefined);
const descriptors = () => readdirSync('/proc/self/fd').length;

function byName(bmc: TestBmc, system: Lookup) {
  const connection = { ...bmc.connection, ...HASTY, host: 'bmc.test' };
  const client = createLanClient(connection, {}, new Resolver({ system, direct: hang }));
  onTestFinished(() => client.close());
  return client;
}

test('BMCs share sockets when descriptors are few, and are still told apart', async () => {
  const bmcs = await Promise.all(
    Array.from({ length: 30 }, (_, product) => startTestBmc({ identity: { product } })),
  );
  planSockets(60, 5);
  onTestFinished(() => planSockets(0, 0));
  const before = descriptors();
  const clients = await Promise.all([...bmcs, ...bmcs].map((bmc) => clientFor(bmc, NEVER)));
  const ids = await Promise.all(clients.map((client) => client.request(getDeviceId)));
  expect(ids.map(({ product }) => product)).toEqual(clients.map((_, index) => index % 30));
  expect(descriptors() - before).toBeLessThanOrEqual(5);
  await Promise.all(clients.map((client) => client.close()));
  await sleep(0);
  expect(descriptors()).toBeLessThanOrEqual(before);
});

test('a shared socket knows an IPv6 address in any spelling', async () => {
  planSockets(10, 2);
  onTestFinished(() => planSockets(0, 0));
  const bmc = await startTestBmc({ host: '::1' });
  await (await clientFor(bmc, { host: '0:0:0:0:0:0:0:0001' })).open();
  expect(bmc.sessions.logins).toBe(1);
});

test('a closed port is no answer, without a wait', async () => {
  const connection = { interface: 'lan', host: '127.0.0.1', port: await freeUdpPort() } as const;
  await expect((await clientFor({ connection }, NEVER)).open()).rejects.toMatchObject({
    code: 'NO_ANSWER',
    message: expect.stringContaining('nothing listens'),
  });
});

test('each address of a name is tried', async () => {
  const bmc = await startTestBmc();
  (await startTestBmc({ host: '127.0.0.2', port: bmc.port })).goDown();
  await byName(bmc, async () => ['::1', '127.0.0.2', '127.0.0.1']).open();
  expect(bmc.sessions.logins).toBe(1);
});

test('a name is resolved again only after a failure, and DNS may be down by then', async () => {
  const bmc = await startTestBmc();
  let lookups = 0;
  const client = byName(bmc, async () =>
    ++lookups === 1 ? ['127.0.0.1'] : Promise.reject(new Error('down')),
  );
  await client.open();
  bmc.reboot();
  await client.request(getDeviceId);
  expect(lookups).toBe(1);
  bmc.goDown();
  await expect(client.request(getDeviceId)).rejects.toMatchObject({ code: 'NO_ANSWER' });
  bmc.goUp();
  await client.request(getDeviceId);
  expect(lookups).toBe(2);
});

test('closing does not wait for a lookup', async () => {
  const client = byName(await startTestBmc(), hang);
  const opening = client.open().catch((error: unknown) => error);
  await client.close();
  expect(await opening).toMatchObject({ code: 'CLOSED' });
});

test('lookups that hang take two threads at most, and delay no other name', async () => {
  let threads = 0;
  const resolver = new Resolver({
    system: (name, family) => (threads++, hang(name, family)),
    direct: async (name) => (name === 'good' ? ['127.0.0.1'] : []),
    patienceMs: 1,
    limitMs: 200,
  });
  const hung = Promise.allSettled(Array.from({ length: 50 }, (_, n) => resolver.resolve(`hung${n}`, 0)));
  expect(await resolver.resolve('good', 0)).toEqual(['127.0.0.1']);
  expect((await hung).at(-1)).toMatchObject({ reason: { code: 'UNRESOLVED' } });
  expect(threads).toBe(2);
});

test('names that were slow before leave a thread to the others', async () => {
  let slow: Lookup = () => sleep(20).then(() => Promise.reject(new Error('timed out')));
  const resolver = new Resolver({
    system: async (name, family) => (name === 'good' ? ['127.0.0.1'] : slow(name, family)),
    direct: hang,
    patienceMs: 1,
  });
  const askSlowNames = () => Promise.allSettled(['a', 'b', 'c'].map((name) => resolver.resolve(name, 0)));
  await askSlowNames();
  await sleep(0);
  slow = hang;
  void askSlowNames();
  expect(await resolver.resolve('good', 0)).toEqual(['127.0.0.1']);
});

test('an address of the wrong family is refused', async () => {
  await expect(new Resolver().resolve('::1', 4)).rejects.toThrow('not an IPv4 address');
});

test('the direct lookup follows the hosts file, then the search domains', async () => {
  const hosts = '# BMCs\n192.0.2.1 Listed alias # old\r\n2001:db8::1\tlisted\n';
  const files = Promise.resolve(parseNameFiles(hosts, 'domain old.test\nsearch a.test b.test\n'));
  const asked: string[] = [];
  const query = async (name: string) => (asked.push(name), name === 'bmc.b.test' ? ['192.0.2.2'] : []);
  expect(await lookUpDirectly('LISTED', 0, files, query)).toEqual(['192.0.2.1', '2001:db8::1']);
  expect(await lookUpDirectly('listed', 6, files, query)).toEqual(['2001:db8::1']);
  expect(await lookUpDirectly('bmc', 0, files, query)).toEqual(['192.0.2.2']);
  expect(asked).toEqual(['bmc.a.test', 'bmc.b.test']);
});
