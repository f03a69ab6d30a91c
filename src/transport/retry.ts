import { getDeviceId } from '../ipmi/device-commands.js';
import type { Channel } from './channel.js';
import { Call, type Outcome, type Session } from './session.js';
import { signOfLife } from './sessionless.js';

/** 'lost': the session does not answer. 'silent': it does, but not to this request. */
export type Delivery = Outcome | 'lost' | 'silent';

/** After this many silent sends, it is worth asking whether the session and the BMC are still there. */
const SENDS_BEFORE_DOUBT = 2;

/** Whether the session still answers, even if with a refusal. */
export async function isAlive(channel: Channel, session: Session): Promise<boolean> {
  return (await deliver(channel, session, new Call(getDeviceId))) !== 'lost';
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

/** Sends a repeatable request until it is answered. */
export async function deliver(channel: Channel, session: Session, call: Call): Promise<Delivery> {
  const retry = call.route.hops.length > 0 ? retryBridged : retryDirect;
  const delivery = (await session.attempt(call, channel.timeoutMs)) ?? (await retry(channel, session, call));
  session.end(call, typeof delivery === 'string' ? undefined : delivery);
  return typeof delivery === 'string' ? (call.lastResort ?? delivery) : delivery;
}

/** A command that the BMC ignores must not cost the session, and a lost session must show quickly. */
async function retryDirect(channel: Channel, session: Session, call: Call): Promise<Delivery> {
  const early = await sendUpTo(
    session,
    call,
    Math.min(SENDS_BEFORE_DOUBT, channel.attempts),
    channel.timeoutMs,
  );
  if (early) return early;
  if (await session.ask(getDeviceId, 1, channel.briefMs))
    return (await sendUpTo(session, call, channel.attempts, channel.timeoutMs)) ?? 'silent';
  const probe = signOfLife();
  channel.send(probe.datagram);
  const heard = await channel.wait(
    (datagram) => session.match(call, datagram) ?? (probe.match(datagram) && 'alive'),
    channel.briefMs,
  );
  if (typeof heard === 'object') return heard;
  // If the BMC is there and prompt, a session that is still valid will be too.
  return (
    (await sendUpTo(session, call, channel.attempts, heard ? channel.briefMs : channel.timeoutMs)) ?? 'lost'
  );
}

async function sendUpTo(
  session: Session,
  call: Call,
  sends: number,
  ms: number,
): Promise<Outcome | undefined> {
  let outcome: Outcome | undefined;
  while (!outcome && call.sequences.length < sends) outcome = await session.attempt(call, ms);
  return outcome;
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
