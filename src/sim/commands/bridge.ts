import { decodeFrame, encodeFrame, FRAME_SEQUENCES, responseTo, type Frame } from '../../ipmi/ipmb.js';
import { Cmd } from '../command-names.js';
import { Code, matches, ok, refuse, type Answer, type Reply, type SimRequest } from '../reply.js';

/**
 * How a bridged answer comes back. `nested` is one packet. The others begin with an empty acknowledgement,
 * and `acks-` ones have a second for the transit controller.
 */
export const REPLY_SHAPES = [
  'nested',
  'bare',
  'partly-nested',
  'fully-nested',
  'acks-bare',
  'acks-nested',
] as const;

export interface BridgeOptions {
  /** `nested` by default. */
  shape?: (typeof REPLY_SHAPES)[number];
  /** The inner frames of a reply carry another sequence number than the request's. */
  renumbers?: boolean;
  /** Says nothing when nobody is at the address, rather than 83h. */
  silentWhenAbsent?: boolean;
  /** Drops a request that has the sequence number and command of the one before, as modules do. */
  dropsRepeats?: boolean;
}

interface Target {
  handle(request: SimRequest): Answer;
}

const NOBODY_THERE = 0x83;

/** The frame inside a successful response to Send Message. */
function innerOf(frame: Frame): Frame | undefined {
  const isBridge = matches({ ...frame, netFn: frame.netFn & ~1 }, Cmd.sendMessage);
  return isBridge && frame.data[0] === 0 ? decodeFrame(frame.data.subarray(1)) : undefined;
}

function renumbered(frame: Frame): Frame {
  const inner = innerOf(frame);
  const data = inner ? ok(0, encodeFrame(renumbered(inner))).data : frame.data;
  return { ...frame, sequence: (frame.sequence + 21) % FRAME_SEQUENCES, data };
}

function shaped(frame: Frame, shape: BridgeOptions['shape'] = 'nested'): Reply {
  const wrap = (each: Frame): Reply => ok(encodeFrame(each));
  if (shape === 'nested') return wrap(frame);
  const inner = innerOf(frame);
  const acks = inner ? [{ ...frame, data: Buffer.from([0]) }] : [];
  const later = {
    bare: [inner ?? frame],
    'partly-nested': [frame],
    'fully-nested': [wrap(frame)],
    'acks-bare': [...acks, inner ?? frame],
    'acks-nested': [...acks, frame].map(wrap),
  };
  return { ...ok(), later: later[shape] };
}

/** A controller's channels, and Send Message to whoever is on them (IPMI 2.0, 6.13 and 22.7). */
export class Bridge {
  readonly options: BridgeOptions;
  readonly #targets = new Map<number, Target>();
  #previous = '';

  constructor(options: BridgeOptions = {}) {
    this.options = { ...options };
  }

  /** Returns a function that unplugs it. */
  attach(channel: number, address: number, target: Target): () => void {
    const key = (channel << 8) | address;
    this.#targets.set(key, target);
    return () => void this.#targets.delete(key);
  }

  sendMessage({ data, hops = 0 }: SimRequest): Answer {
    const { shape = 'nested', renumbers, silentWhenAbsent } = this.options;
    const frame = decodeFrame(data.subarray(1));
    if (!frame) return refuse(Code.invalidField);
    const target = this.#targets.get(((data.readUInt8(0) & 0x0f) << 8) | frame.to);
    if (!target && !silentWhenAbsent) return refuse(NOBODY_THERE);
    const request = { netFn: frame.netFn, command: frame.command, data: frame.data, lun: frame.toLun };
    const answer = this.#isRepeat(frame) ? undefined : target?.handle({ ...request, hops: hops + 1 });
    // Only the first bridge speaks to the console, so only it can answer in several packets.
    if (!answer) return shape === 'nested' || hops > 0 ? undefined : ok();
    const response = responseTo(frame, answer.code, answer.data);
    const reply = shaped(renumbers ? renumbered(response) : response, hops > 0 ? 'nested' : shape);
    return { ...reply, delayMs: answer.delayMs };
  }

  #isRepeat({ to, sequence, netFn, command }: Frame): boolean {
    if (!this.options.dropsRepeats) return false;
    const previous = this.#previous;
    this.#previous = [to, sequence, netFn, command].join();
    return previous === this.#previous;
  }
}
