import { createSocket, type Socket } from 'node:dgram';
import type { LookupAddress } from 'node:dns';
import type { OutputSettings } from '../../config/settings.js';
import type { Link, LinkListener, Transport } from './link.js';
import { UdpAddress } from './udp-address.js';

/** 2,000 a second, in bursts that fill at most a quarter of a default receive buffer. */
const BURST = 20;
const TICK_MS = 10;
/** How long a burst waits for an ICMP error. The first on a socket is one message, which goes alone. */
const HOLD_MS = 100;
const PROBE_HOLD_MS = 250;
/** An ICMP error is blamed on the held bursts since the last pause of this length. */
const PAUSE_MS = 50;
/** Linux sends a host one ICMP error a second, so a quicker retry would seem to succeed. */
const REST_MS = 1200;

/** A connected socket, which hears of a closed port. */
class UdpLink implements Link {
  readonly #name: UdpAddress;
  readonly #port: number;
  readonly #listener: LinkListener;
  readonly #unsent: Buffer[] = [];
  readonly #held: { readonly sentAt: number; readonly count: number }[] = [];
  #address: LookupAddress | undefined;
  #socket: Socket | undefined;
  #state: 'probing' | 'open' | 'closed' = 'probing';
  #isConnecting = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(name: UdpAddress, port: number, listener: LinkListener) {
    this.#name = name;
    this.#port = port;
    this.#listener = listener;
    this.#aim(name.next());
  }

  write(messages: Buffer[]): void {
    this.#unsent.push(...messages);
    if (!this.#isConnecting && !this.#timer) this.#tick();
  }

  close(): void {
    this.#state = 'closed';
    clearTimeout(this.#timer);
    this.#socket?.close();
  }

  /** Nothing is sent until the address is known. */
  #aim(address: Promise<LookupAddress>): void {
    this.#isConnecting = true;
    address.then((found) => this.#connect(found)).catch((error: unknown) => this.#fail(error));
  }

  #connect(found: LookupAddress): void {
    if (this.#state === 'closed') return;
    const ready = (): void => {
      this.#isConnecting = false;
      this.#tick();
    };
    if (found === this.#address) return ready();
    this.#address = found;
    this.#state = 'probing';
    this.#socket?.close();
    this.#socket = createSocket(found.family === 6 ? 'udp6' : 'udp4')
      .on('error', (error) => this.#fail(error))
      .on('connect', ready);
    this.#socket.connect(this.#port, found.address);
  }

  #tick(): void {
    this.#timer = undefined;
    if (this.#state === 'closed') return;
    if (this.#unsent.length > 0 && this.#name.isStale) return this.#aim(this.#name.renew(this.#address!));
    const now = performance.now();
    if (this.#confirmUpTo(now - (this.#state === 'open' ? HOLD_MS : PROBE_HOLD_MS))) this.#state = 'open';

    const burst = this.#unsent.splice(0, this.#state === 'open' ? BURST : 1 - this.#held.length);
    if (burst.length > 0) this.#held.push({ sentAt: now, count: burst.length });
    for (const message of burst) this.#socket!.send(message, (error) => error && this.#fail(error));
    // By way of setImmediate, so that an error which came while the process was busy is heard first.
    if (this.#held.length > 0) this.#timer = setTimeout(() => setImmediate(() => this.#tick()), TICK_MS);
  }

  #confirmUpTo(time: number): boolean {
    let count = 0;
    while (this.#held.length > 0 && this.#held[0]!.sentAt <= time) count += this.#held.shift()!.count;
    this.#listener.confirm(count);
    return count > 0;
  }

  #fail(error: unknown): void {
    if (this.#state === 'closed') return;
    const beforePause = this.#held.findLast(
      ({ sentAt }, index) => (this.#held[index + 1]?.sentAt ?? sentAt) - sentAt > PAUSE_MS,
    );
    if (beforePause) this.#confirmUpTo(beforePause.sentAt);
    this.#listener.fail(error);
  }
}

export function udpTransport({ host, port }: OutputSettings): Transport {
  const name = new UdpAddress(host!);
  return { window: 200, restMs: REST_MS, open: (listener) => new UdpLink(name, port!, listener) };
}
