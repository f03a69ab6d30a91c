import { existsSync, readdirSync } from 'node:fs';
import { IpmiError, messageOf } from '../../ipmi/errors.js';
import { IpmiDriver, type DriverListener } from '../../os/ipmi-driver.js';
import { errorCode } from '../../os/libc.js';

/** Exists once ipmi_devintf is loaded, with an entry for each BMC that the kernel has found. */
const DEVICE_CLASS = '/sys/class/ipmi';
const INTERFACE_DRIVERS = ['ipmi_si', 'ipmi_ssif', 'ipmi_ipmb'];

function whyAbsent(number: number, path: string): string {
  if (!existsSync(DEVICE_CLASS)) {
    return `the IPMI driver is not loaded, so there is no ${path}: run "modprobe -a ipmi_si ipmi_devintf", or use -I lanplus -H HOST`;
  }
  const found = readdirSync(DEVICE_CLASS).map((name) => name.replace('ipmi', ''));
  if (found.includes(String(number))) {
    return `${path} is missing although the driver has found that BMC: give a container --device ${path}, or check udev`;
  }
  if (found.length > 0) return `there is no ${path}: use ${found.map((other) => `-d ${other}`).join(' or ')}`;
  if (!INTERFACE_DRIVERS.some((name) => existsSync(`/sys/module/${name}`))) {
    return `no driver for the BMC's interface is loaded, so there is no ${path}: run "modprobe ipmi_si" (or ipmi_ssif)`;
  }
  return `there is no ${path}, as the driver has found no BMC: see "dmesg | grep -i ipmi", or use -I lanplus -H HOST`;
}

function whyUnusable(number: number, path: string, error: unknown): string {
  switch (errorCode(error)) {
    case 'EACCES':
      return `permission denied on ${path}: run as root, or install the udev rule and join the group "ipmi"`;
    case 'EPERM':
      return `access to ${path} is not permitted here: allow it with --device in a container, or DeviceAllow= in a unit`;
    case 'ENXIO':
    case 'ENODEV':
      return whyAbsent(number, `device behind ${path}`);
    case 'ENOTTY':
    case 'EISDIR':
      return `${path} is not an IPMI device: remove it, and load the driver again`;
    default:
      return `cannot open ${path}: ${messageOf(error)}`;
  }
}

/** Opens device `number` under any of its usual names. Throws DEVICE, with the cause and a remedy. */
export function openDevice(number: number, listener: DriverListener): { driver: IpmiDriver; path: string } {
  if (process.arch !== 'x64' && process.arch !== 'arm64') {
    throw new IpmiError(
      'DEVICE',
      `the local device needs x64 or arm64, not ${process.arch}: use -I lanplus -H HOST`,
    );
  }
  const paths = [`/dev/ipmi${number}`, `/dev/ipmi/${number}`, `/dev/ipmidev/${number}`];
  let problem: string | undefined;
  for (const path of paths) {
    try {
      return { driver: new IpmiDriver(path, listener), path };
    } catch (error) {
      const isAbsent = errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR';
      if (!isAbsent) problem ??= whyUnusable(number, path, error);
    }
  }
  throw new IpmiError('DEVICE', problem ?? whyAbsent(number, paths[0]!));
}
