import type { OutputSettings } from '../../config/settings.js';
import { dialler, type Dial, type Dialled } from './dial.js';
import { oneLine } from '../format/format.js';
import type { Link, LinkListener, Transport } from './link.js';
import { encodeFrame, FrameReader, type RelpFrame } from './relp-frame.js';

const DEFAULT_WINDOW = 128;
const LAST_TXNR = 999_999_999;
const ANSWER_LIMIT_MS = 30_000;
const OFFERS = Buffer.from('relp_version=0\nrelp_software=ipmievd\ncommands=syslog');

/** rsyslog's Reliable Event Logging Protocol: a message counts when the server has answered 200. */
class RelpLink implements Link {
  readonly #listener: LinkListener;
  readonly #connection: Dialled;
  readonly #reader = new FrameReader();
  /** By transaction number, oldest first: whether it has been acknowledged. */
  readonly #pending = new Map<number, boolean>();
  #unsent: Buffer[] = [];
  #state: 'opening' | 'open' | 'closed' = 'opening';
  #txnr = 0;
  #answerLimit: NodeJS.Timeout | undefined;

  constructor(dial: Dial, listener: LinkListener) {
    this.#listener = listener;
    this.#connection = dial(
      () => this.#request('open', [OFFERS]),
      (error) => this.#fail(error),
    );
    this.#connection.stream
      .on('data', (chunk: Buffer) => this.#receive(chunk))
      .on('end', () => this.#fail(this.#connection.closedError(this.#state === 'opening')));
  }

  write(messages: Buffer[]): void {
    if (this.#state === 'open') this.#request('syslog', messages);
    else this.#unsent.push(...messages);
  }

  close(): void {
    const isIdle = this.#pending.size === 0;
    if (this.#state === 'open' && isIdle) this.#request('close', [Buffer.alloc(0)]);
    this.#state = 'closed';
    clearTimeout(this.#answerLimit);
    this.#connection.hangUp(!isIdle);
  }

  #request(command: string, payloads: Buffer[]): void {
    if (payloads.length === 0) return;
    const frames = payloads.map((data) => {
      this.#txnr = (this.#txnr % LAST_TXNR) + 1;
      this.#pending.set(this.#txnr, false);
      return encodeFrame({ txnr: this.#txnr, command, data });
    });
    this.#connection.stream.write(Buffer.concat(frames));
    this.#answerLimit ??= setTimeout(
      () => this.#listener.fail(new Error('the server does not acknowledge')),
      ANSWER_LIMIT_MS,
    );
  }

  #receive(chunk: Buffer): void {
    try {
      for (const frame of this.#reader.read(chunk)) if (this.#state !== 'closed') this.#handle(frame);
    } catch (error) {
      this.#fail(error);
    }
  }

  #handle({ txnr, command, data }: RelpFrame): void {
    if (command === 'serverclose') throw new Error('the server closed the session');
    if (command !== 'rsp' || !this.#pending.has(txnr)) return;
    const status = data.toString('utf8', 0, 100).split('\n')[0]!;
    if (!/^200\b/.test(status)) throw new Error(`the server answered "${oneLine(status)}"`);

    this.#pending.set(txnr, true);
    let count = 0;
    for (const [oldest, acknowledged] of this.#pending) {
      if (!acknowledged) break;
      this.#pending.delete(oldest);
      count++;
    }
    if (this.#pending.size > 0) {
      this.#answerLimit?.refresh();
    } else {
      clearTimeout(this.#answerLimit);
      this.#answerLimit = undefined;
    }
    if (this.#state === 'open') return this.#listener.confirm(count);
    this.#state = 'open';
    this.#request('syslog', this.#unsent.splice(0));
    this.#listener.connected();
  }

  #fail(error: unknown): void {
    if (this.#state !== 'closed')
      this.#listener.fail(error, this.#state === 'open' && this.#pending.size > 0);
  }
}

export async function relpTransport(settings: OutputSettings): Promise<Transport> {
  const dial = await dialler(settings);
  return { window: settings.window ?? DEFAULT_WINDOW, open: (listener) => new RelpLink(dial, listener) };
}
