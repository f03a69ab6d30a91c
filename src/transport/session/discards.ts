import { IpmiError, type DiscardReason, type IpmiErrorCode, type LoginStep } from '../../ipmi/errors.js';
import { decodeLanPacket } from '../wire/lan-packet.js';
import { lanplusSessionId } from '../wire/lanplus-packet.js';

/** The most telling first. */
const EXPLANATIONS: Readonly<Record<DiscardReason, string>> = {
  AUTH_CODE:
    'a wrong or missing authentication code; if the BMC is known for that, add noauthcodecheck to -o (oem in a config file), which lets anyone forge its replies',
  CHECKSUM:
    'a wrong checksum that no signature makes up for; if the BMC is known for that, add nochecksumcheck to -o (oem in a config file)',
  SIGNATURE: 'a wrong or missing signature or encryption; try another cipher suite with -C',
  SEQUENCE:
    'a session sequence number that is used up or far ahead; if no login gets past that, use -I lanplus with suite 17 or 3, or add noauthcodecheck to -o, which lets anyone forge replies over lan',
  MALFORMED: 'not being whole IPMI packets; check the port',
  SESSION: 'the ID of another session',
  UNASKED: 'the tag, number or command of another request',
};
const MOST_TELLING_FIRST = Object.keys(EXPLANATIONS);

/** Whether a late reply to an earlier request would be discarded for this reason. */
export function mayBeLate(reason: DiscardReason): boolean {
  return reason === 'SESSION' || reason === 'UNASKED';
}

/** The reason for a datagram that nobody has a better one for. */
export function unclaimed(datagram: Buffer): DiscardReason {
  return lanplusSessionId(datagram) !== undefined || decodeLanPacket(datagram) ? 'UNASKED' : 'MALFORMED';
}

/** What came while one request was waiting, and was not believed. */
export class Discards {
  /** The most telling reason, and how often it held. */
  reason: DiscardReason | undefined;
  count = 0;

  note(reason: DiscardReason, count = 1): void {
    if (this.reason && MOST_TELLING_FIRST.indexOf(reason) > MOST_TELLING_FIRST.indexOf(this.reason)) return;
    this.count = reason === this.reason ? this.count + count : count;
    this.reason = reason;
  }

  clear(): void {
    this.reason = undefined;
    this.count = 0;
  }

  /** Whether the BMC does this each time, and a setting mends it. */
  get needSetting(): boolean {
    return this.count > 1 && (this.reason === 'AUTH_CODE' || this.reason === 'CHECKSUM');
  }

  /** The error for a request that got no reply that could be believed. `advice` is for plain silence. */
  error(code: IpmiErrorCode, silence: string, advice: string, step?: LoginStep): IpmiError {
    const { reason, count } = this;
    const replies = count === 1 ? '1 reply was' : `${count} replies were`;
    const parts = [
      silence,
      !reason || mayBeLate(reason) ? advice : '',
      reason && `${replies} discarded for ${EXPLANATIONS[reason]}`,
    ];
    return new IpmiError(code, parts.filter(Boolean).join('; '), undefined, { step, discarded: reason });
  }
}
