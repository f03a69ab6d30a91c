// Runs in the guest, on the BMC of hub.ts.
import { createDeviceClient } from '../../../dist/transport/device/device.js';
import { GET_DEVICE_ID, report, section, shell, tryOnce } from './probe.js';

const hop = (address, channel = 0) => ({ address, channel });
const via = (...hops) => ({ route: { hops } });

await tryOnce('one hop', { route: { hops: [hop(0x14)], lun: 2 } });
await tryOnce('two hops', via(hop(0x82), hop(0x14, 7)));
section('two hops by ipmitool');
console.log(0, shell('ipmitool -T 0x82 -B 0 -t 0x14 -b 7 raw 6 1 2>/dev/null').replace(/\s/g, ''));
await tryOnce('nobody at the first hop', via(hop(0x30)));
await tryOnce('nobody at the second hop', via(hop(0x82), hop(0x30, 7)));
await tryOnce('no such channel', via(hop(0x14, 5)));
await tryOnce('silence', via(hop(0x72)), { ...GET_DEVICE_ID, command: 0xf0 });
await tryOnce('silence after a write', via(hop(0x72)), {
  ...GET_DEVICE_ID,
  command: 0xf1,
  repeatable: false,
});
await tryOnce('own address', { ...via(hop(0x14)), localAddress: 0x24 }, { ...GET_DEVICE_ID, command: 0xf2 });

section('no event buffer');
const client = createDeviceClient({ interface: 'open' });
await report(client.listen(() => {}));
await report(client.raw(GET_DEVICE_ID));
await client.close();
