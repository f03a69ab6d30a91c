import { isIPv6, SocketAddress } from 'node:net';
import { ConfigError, quote } from '../errors.js';

export interface Address {
  /** Without brackets. */
  readonly host: string;
  readonly port?: number;
}

const HOST_NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_.-]{0,253}$/u;

/** Reads `name`, `name:623`, `::1`, `[::1]` or `[::1]:623`. */
export function parseAddress(text: string): Address {
  if (text.includes('@')) throw new ConfigError('an address cannot hold a user name or password');
  if (isIPv6(text)) return { host: text };
  const [, literal, name, port] = /^(?:\[(.*)\]|([^:]*))(?::([^:]*))?$/.exec(text) ?? [];
  const host = literal ?? name;
  if (host === undefined || !(literal === undefined ? HOST_NAME.test(host) : isIPv6(host))) {
    throw new ConfigError(`${quote(text)} is not HOST, HOST:PORT or [IPv6]:PORT`);
  }
  if (port === undefined) return { host };
  if (/^\d+$/.test(port) && Number(port) >= 1 && Number(port) <= 65_535) return { host, port: Number(port) };
  throw new ConfigError(`the port of ${quote(text)} is not a number from 1 to 65535`);
}

/** One spelling for each address, so that it can be a key. */
export function canonicalAddress(host: string, port: number): string {
  if (!host.includes(':')) return `${host.toLowerCase()}:${port}`;
  const [address, zone] = host.split('%');
  return `[${new SocketAddress({ address, family: 'ipv6' }).address}${zone ? `%${zone}` : ''}]:${port}`;
}
