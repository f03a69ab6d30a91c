import { readFileSync } from 'node:fs';
import { manufacturerName } from '../../../decode/names.js';
import { printable } from '../../../ipmi/sdr-names.js';
import { unknownCode } from './printf.js';

/** IANA's whole list of enterprise numbers, which Debian installs for ipmitool. */
const REGISTRY = '/usr/share/misc/enterprise-numbers.txt';

function registeredName(id: number): string | undefined {
  try {
    return new RegExp(`^${id}\\r?\\n {2}(.+)`, 'm').exec(readFileSync(REGISTRY, 'utf8'))?.[1];
  } catch {
    return undefined;
  }
}

export function manufacturerTitle(id: number): string {
  return id === 0 ? 'Unknown' : printable(registeredName(id) ?? manufacturerName(id) ?? unknownCode(id));
}
