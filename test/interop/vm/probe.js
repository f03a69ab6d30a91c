// What the guest's Node programs share.
import { execSync } from 'node:child_process';
import { createDeviceClient } from '../../../dist/transport/device/device.js';

export const GET_DEVICE_ID = { netFn: 0x06, command: 0x01, data: Buffer.alloc(0), repeatable: true };

export const section = (name) => console.log(`=== ${name}`);
export const shell = (command) => execSync(command, { shell: '/bin/bash', encoding: 'utf8' });
export const report = (request) =>
  request.then(
    ({ code, data }) => console.log(code, data.toString('hex')),
    (error) => console.log(`${error.code}: ${error.message}`),
  );

export async function tryOnce(name, connection, request = GET_DEVICE_ID) {
  section(name);
  const once = createDeviceClient({ interface: 'open', ...connection });
  await report(once.raw(request));
  await once.close();
}
