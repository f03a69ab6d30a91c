import { describe, expect, test } from 'vitest';
import type { Request } from '../../src/ipmi/command.js';
import { getDeviceId } from '../../src/ipmi/device-commands.js';
import { Cmd, datagramFaults, faults, REPLY_SHAPES, startTestHub, type HubOptions } from '../support/bmc.js';
import { clientFor, NEVER } from './support.js';

const CARRIER = { channel: 0, address: 0x82 };
const SINGLE = { hops: [{ channel: 0, address: 0x14 }] };
const DOUBLE = { hops: [CARRIER, { channel: 7, address: 0x14 }] };
const NAT_READ = { netFn: 0x30, command: 0x01 };
const NAT_WRITE = { netFn: 0x30, command: 0x02 };

const read = (register: number): Request => ({
  ...NAT_READ,
  data: Buffer.from([0, 0, register]),
  repeatable: true,
});

async function throughHub(bridge: HubOptions['bridge'], settings = {}) {
  const hub = await startTestHub({ bridge });
  return { hub, client: await clientFor(hub, { route: DOUBLE, ...settings }) };
}

describe.each(REPLY_SHAPES)('with %s replies', (shape) => {
  test.each([false, true])('one hop and two are answered (renumbered: %s)', async (renumbers) => {
    const { hub, client } = await throughHub({ shape, renumbers, dropsRepeats: true }, NEVER);
    hub.pushDatagramFault(datagramFaults.replayPrevious());
    for (const route of [SINGLE, DOUBLE])
      for (let register = 0; register < 70; register++) {
        const data = Buffer.from([register, hub.dtc.registers.readUInt8(register)]);
        expect(await client.via(route).raw(read(register))).toEqual({ code: 0, data });
      }
  });

  test('the hop where nobody is gets named', async () => {
    const { client } = await throughHub({ shape });
    const nobody = { channel: 7, address: 0x72 };
    for (const [hops, hop] of [
      [[nobody], 'hop 1 of 1'],
      [[nobody, CARRIER], 'hop 1 of 2'],
      [[CARRIER, nobody], 'hop 2 of 2'],
    ] as const)
      await expect(client.via({ hops }).request(getDeviceId)).rejects.toMatchObject({
        code: 'BRIDGE',
        completionCode: 0x83,
        message: expect.stringContaining(`${hop} (72h on channel 7)`),
      });
  });

  test('a silent card costs neither the session nor a second write', async () => {
    const { hub, client } = await throughHub({ shape });
    hub.dtc.push(faults.dropReply);
    const message = expect.stringContaining('14h on channel 7');
    await expect(client.raw(read(1))).rejects.toMatchObject({ code: 'BRIDGE', message });
    const write = { ...NAT_WRITE, data: Buffer.from([0, 0, 8, 1]), repeatable: false };
    await expect(client.raw(write)).rejects.toMatchObject({ code: 'OUTCOME_UNKNOWN', message });
    expect([client.logins, hub.dtc.reconfigurations]).toEqual([1, 1]);
  });
});

test('a request is repeated under a new number, since modules drop repeats', async () => {
  const { hub, client } = await throughHub({ shape: 'bare', dropsRepeats: true });
  hub.dtc.on(NAT_READ, faults.dropReply, 1);
  expect((await client.raw(read(0x0c))).data).toEqual(Buffer.from([0x0c, 45]));
});

test('a hub that has dropped the session is logged in to again', async () => {
  const { hub, client } = await throughHub({ shape: 'bare' });
  await client.open();
  hub.sessions.dropAll();
  expect([(await client.raw(read(1))).code, client.logins]).toEqual([0, 2]);
});

test('a late answer under a number of the hub is not taken for the next one', async () => {
  const { hub, client } = await throughHub({ shape: 'bare', renumbers: true }, { attempts: 1 });
  await client.raw(read(1));
  let held: Buffer[] = [];
  const isAnswer = (datagram: Buffer) => datagram.readUInt8(15) >> 2 === NAT_READ.netFn + 1;
  let releaseUntil = 0;
  hub.pushDatagramFault((datagram, pass, way) => {
    if (way === 'in' || !isAnswer(datagram)) return pass(datagram);
    if (held.length === 0) [held, releaseUntil] = [[datagram], Date.now() + 4000];
    // A hub forgets a request after 5 s. Until then its answer may still come, ahead of the next.
    else for (const each of Date.now() < releaseUntil ? [...held, datagram] : [datagram]) pass(each);
  });
  await expect(client.raw(read(3))).rejects.toMatchObject({ code: 'BRIDGE' });
  expect((await client.raw(read(0x0c))).data).toEqual(Buffer.from([0x0c, 45]));
});

test('the LUN goes to the target alone, and -m is the requester on the bus', async () => {
  const { hub, client } = await throughHub({}, { route: { ...DOUBLE, lun: 2 }, localAddress: 0x10 });
  await client.raw(getDeviceId);
  await client.raw({ ...getDeviceId, lun: 1 });
  expect(hub.dtc.requests.map(({ lun }) => lun)).toEqual([2, 1]);
  expect(hub.carrier.requests.map(({ lun }) => lun)).toEqual([0, 0]);
  const sent = hub.requests.find(({ command }) => command === Cmd.sendMessage.command);
  expect([sent?.lun, sent?.data[0], sent?.data[4]]).toEqual([0, 0x40, 0x10]);
});
