import { randomInt } from 'node:crypto';
import type { Request, Response } from '../ipmi/command.js';
import type { Route } from '../ipmi/connection.js';
import { decodeFrame, FRAME_SEQUENCES, type Frame } from '../ipmi/ipmb.js';
import { closeSession } from '../ipmi/session-commands.js';
import { lanFrame, unwrap, type Unwrapped } from './bridge.js';
import type { Channel } from './channel.js';
import { DIRECT } from './client.js';
import { dumpFrame } from './dump.js';
import type { Envelope, Unsealed } from './envelope.js';
import { ReplayWindow } from './replay-window.js';

export type Outcome = Exclude<Unwrapped, { kind: 'acknowledged' }>;

/** How long a hub keeps track of a bridged request (IPMB 1.0, sequence number expiration). */
const HUB_MEMORY_MS = 5000;
const DUPLICATE_REQUEST = 0xcf;

/** One request, over all the times that it is sent. */
export class Call {
  readonly request: Request;
  readonly route: Route;
  /** A new number for each send, since modules drop what looks like a repeat. A reply to any will do. */
  readonly sequences: number[] = [];
  /** The furthest hop that the request is known to have been passed to; -1 for none. */
  reached = -1;
  /** "Duplicated request" answers a copy that the network made. It counts only if nothing else comes. */
  lastResort: Outcome | undefined;

  constructor(request: Request, route: Route = DIRECT) {
    this.request = request;
    this.route = route;
  }
}

/** An open session. It believes a reply only for its authentication, session, sequences and command. */
export class Session {
  /** When the BMC last answered, by `performance.now()`. */
  heardAt = 0;
  readonly #channel: Channel;
  readonly #envelope: Envelope;
  readonly #localAddress: number;
  readonly #window = new ReplayWindow();
  /** Request numbers whose reply may still come, oldest first. They are not used again. */
  readonly #unanswered: number[] = [];
  #sequence = randomInt(FRAME_SEQUENCES);
  #repliesWithIdZero = false;
  #inDoubt = false;
  #hubRenumbers = false;
  /** Until then, an answer to an earlier bridged request may arrive. */
  #hubOwesUntil = 0;

  constructor(channel: Channel, envelope: Envelope, localAddress: number) {
    this.#channel = channel;
    this.#envelope = envelope;
    this.#localAddress = localAddress;
  }

  /** How long to hold back a bridged request, because a late answer could not be told from its own. */
  get bridgeDelayMs(): number {
    return this.#hubRenumbers ? Math.max(0, Math.ceil(this.#hubOwesUntil - performance.now())) : 0;
  }

  /** Whether the BMC has answered in the last `ms`, and left nothing unanswered since. */
  isHeardWithin(ms: number): boolean {
    return !this.#inDoubt && performance.now() - this.heardAt < ms;
  }

  /** Sends the call once more and waits for its outcome. */
  attempt(call: Call, ms: number): Promise<Outcome | undefined> {
    this.#send(call);
    return this.#channel.wait((datagram) => this.match(call, datagram), ms);
  }

  /** Must follow the last attempt at a call. */
  end({ sequences, route }: Call, outcome: Outcome | undefined): void {
    if (outcome && sequences.length === 1) return;
    this.#unanswered.push(...sequences);
    this.#unanswered.splice(0, this.#unanswered.length - FRAME_SEQUENCES / 2);
    if (route.hops.length > 0) this.#hubOwesUntil = performance.now() + HUB_MEMORY_MS;
  }

  /** Asks the BMC itself. Undefined when it stays silent. */
  async ask(request: Request, sends: number, ms = this.#channel.timeoutMs): Promise<Response | undefined> {
    const call = new Call(request);
    let outcome: Outcome | undefined;
    while (!outcome && call.sequences.length < sends) {
      if (this.heardAt === 0 && call.sequences.length > 0) this.#envelope.vary();
      outcome = await this.attempt(call, ms);
    }
    this.end(call, outcome);
    return outcome?.kind === 'answer' ? outcome.response : undefined;
  }

  /** Frees the BMC's slot, as far as that can be done quickly. */
  async close(sends: number, ms = this.#channel.briefMs): Promise<void> {
    await this.ask(closeSession(this.#envelope.bmcSessionId), sends, ms);
  }

  /** The outcome of `call`, if the datagram holds it. */
  match(call: Call, datagram: Buffer): Outcome | undefined {
    const packet = this.#envelope.unseal(datagram);
    if (!packet || !this.#belongs(packet) || !this.#window.isFresh(packet.sequence)) return undefined;
    this.#channel.tracer(3)?.trace(`reply ${dumpFrame(packet.message)}`);
    const frame = decodeFrame(packet.message);
    const reply = frame && unwrap(frame, call.request, call.route.hops);
    if (!reply || !(call.sequences.includes(frame.sequence) || this.#isRenumbered(call, frame)))
      return undefined;
    if (this.heardAt === 0) {
      this.#envelope.settle(packet);
      this.#repliesWithIdZero = packet.sessionId === 0;
    }
    this.heardAt = performance.now();
    this.#inDoubt = false;
    if (reply.kind === 'acknowledged') {
      // It leaves the window alone: the answer that it announces may have been numbered before it.
      call.reached = Math.max(call.reached, reply.hop);
      return undefined;
    }
    if (reply.kind === 'answer' && reply.response.code === DUPLICATE_REQUEST) {
      call.lastResort = reply;
      return undefined;
    }
    this.#window.advance(packet.sequence);
    return reply;
  }

  #send(call: Call): void {
    do this.#sequence = (this.#sequence + 1) % FRAME_SEQUENCES;
    while (this.#unanswered.includes(this.#sequence));
    call.sequences.push(this.#sequence);
    this.#inDoubt = true;
    const frame = lanFrame(call.request, call.route, this.#sequence, this.#localAddress);
    this.#channel.tracer(3)?.trace(`request ${dumpFrame(frame)}`);
    this.#channel.send(this.#envelope.seal(frame));
  }

  /** Some BMCs put 0 for the session. Unsigned, that passes only from one that did so from the start. */
  #belongs({ sessionId, signed }: Unsealed): boolean {
    if (sessionId !== 0) return sessionId === this.#envelope.replySessionId;
    return signed || this.#repliesWithIdZero || this.heardAt === 0;
  }

  /** Some hubs acknowledge a request, and then pass on its answer under a number of their own. */
  #isRenumbered(call: Call, { sequence }: Frame): boolean {
    if (call.reached < 0 || this.#unanswered.includes(sequence)) return false;
    this.#hubRenumbers = true;
    return this.bridgeDelayMs === 0;
  }
}
