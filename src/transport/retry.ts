import { getDeviceId } from '../ipmi/device-commands.js';
import type { Channel } from './channel.js';
import { Call, type Outcome, type Session } from './session.js';
import { signOfLife } from './sessionless.js';

/** 'lost': the session does not answer. 'silent': it does, but the bridged target does not. */
export type Delivery = Outcome | 'lost' | 'silent';

/** After this many silent sends, it is worth asking whether the BMC is there without the session. */
const SENDS_BEFORE_DOUBT = 2;

/** Whether the session still answers, even if with a refusal. */
export async function isAlive(channel: Channel, session: Session): Promise<boolean> {
  return (await deliver(channel, session, new Call(getDeviceId), false)) !== 'lost';
}

/** Sends a request that must not be repeated, and waits as long as all attempts would have. */
export async function deliverOnce(
  channel: Channel,
  session: Session,
  call: Call,
): Promise<Outcome | undefined> {
  // Once it is sent, even being closed leaves its outcome unknown.
  const outcome = await session.attempt(call, channel.patienceMs).catch(() => undefined);
  session.end(call, outcome);
  return outcome;
}

/** Sends a repeatable request until it is answered. `isNew` says that the session has just been opened. */
export async function deliver(
  channel: Channel,
  session: Session,
  call: Call,
  isNew: boolean,
): Promise<Delivery> {
  const delivery =
    (await session.attempt(call, channel.timeoutMs)) ??
    (await (call.route.hops.length > 0
      ? retryBridged(channel, session, call)
      : retryDirect(channel, session, call, isNew)));
  session.end(call, typeof delivery === 'string' ? undefined : delivery);
  return typeof delivery === 'string' ? (call.lastResort ?? delivery) : delivery;
}

async function retryDirect(
  channel: Channel,
  session: Session,
  call: Call,
  isNew: boolean,
): Promise<Delivery> {
  while (call.sequences.length < channel.attempts) {
    let ms = channel.timeoutMs;
    if (call.sequences.length === SENDS_BEFORE_DOUBT && !isNew) {
      const probe = signOfLife();
      channel.send(probe.datagram);
      const heard = await channel.wait(
        (datagram) => session.match(call, datagram) ?? (probe.match(datagram) && 'alive'),
        channel.briefMs,
      );
      if (typeof heard === 'object') return heard;
      // The BMC is there and prompt, so a session that is still valid will be too.
      if (heard) ms = channel.briefMs;
    }
    const outcome = await session.attempt(call, ms);
    if (outcome) return outcome;
  }
  return 'lost';
}

async function retryBridged(channel: Channel, session: Session, call: Call): Promise<Delivery> {
  // Without an acknowledgement, the silence may be the hub's own.
  if (call.reached < 0 && !(await isAlive(channel, session))) return 'lost';
  while (call.sequences.length < channel.attempts) {
    // A hub has just shown that it renumbers, while it may still owe an earlier answer.
    if (session.bridgeDelayMs > 0) await channel.wait(() => undefined, session.bridgeDelayMs);
    const outcome = await session.attempt(call, channel.timeoutMs);
    if (outcome) return outcome;
  }
  return session.isHeardWithin(2 * channel.timeoutMs) || (await isAlive(channel, session))
    ? 'silent'
    : 'lost';
}
