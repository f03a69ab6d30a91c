// Runs in the guest: one process tries the device client on everything, since Node is slow to start there.
import { realpathSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createDeviceClient } from '../../../dist/transport/device/device.js';
import { GET_DEVICE_ID, report, section, shell, tryOnce } from './probe.js';

await tryOnce('device id');
section('device id by ipmitool');
console.log(0, shell('ipmitool raw 6 1').replace(/\s/g, ''));
await tryOnce('other number', { device: 3 });
process.seteuid(65534);
await tryOnce('permission');
process.seteuid(0);
shell('mkdir /dev/ipmidev && mv /dev/ipmi0 /dev/ipmidev/0');
await tryOnce('other name');
shell('mv /dev/ipmidev/0 /dev/elsewhere');
await tryOnce('no node');
shell('mv /dev/elsewhere /dev/ipmi0');

const client = createDeviceClient({ interface: 'open' });
const records = [];
const listen = () => client.listen((record) => records.push(record));
async function reportEvent(offset) {
  shell(`test/interop/vm/inject-event ${offset}`);
  for (let tries = 0; records.length === 0 && tries < 200; tries++) await sleep(100);
  console.log(
    records
      .splice(0)
      .map((record) => record.toString('hex', 10))
      .join(),
  );
}

section('event');
shell('ipmitool mc setenables event_msg=off');
await listen();
await reportEvent(1);

section('enabled again');
shell('ipmitool mc setenables event_msg=off');
await listen();
await reportEvent(2);

const bmc = realpathSync('/sys/class/ipmi/ipmi0/device');
const driver = realpathSync(`${bmc}/driver`);
section('unplugged');
shell('ipmitool mc setenables event_msg=off');
writeFileSync(`${driver}/unbind`, basename(bmc));
await report(client.raw(GET_DEVICE_ID));

section('plugged in again');
writeFileSync(`${driver}/bind`, basename(bmc));
await client.raw(GET_DEVICE_ID);
await reportEvent(3);
console.log(`logins ${client.logins}`);

section('closed');
const requests = [client.raw(GET_DEVICE_ID), client.raw(GET_DEVICE_ID)].map(report);
await Promise.all([client.close(), ...requests]);

shell('rmmod ipmi_si');
await tryOnce('no interface driver');
shell('rmmod ipmi_devintf');
await tryOnce('no driver');
