export type IpmiErrorCode =
  | 'NO_ANSWER'
  | 'UNRESOLVED'
  | 'BAD_PASSWORD'
  | 'UNKNOWN_USER'
  | 'NO_CIPHER'
  | 'PRIVILEGE'
  | 'SESSIONS_FULL'
  | 'LOGIN_FAILED'
  | 'LOGIN_REFUSED'
  | 'LOGIN_LIMIT'
  | 'BAD_REPLY'
  | 'DEVICE'
  | 'BRIDGE'
  | 'COMPLETION'
  | 'MALFORMED'
  | 'OUTCOME_UNKNOWN'
  | 'CLOSED';

/** In the order in which a BMC passes them. */
export const LOGIN_STEPS = ['reachability', 'cipher', 'login', 'privilege'] as const;
export type LoginStep = (typeof LOGIN_STEPS)[number];

export type DiscardReason =
  'AUTH_CODE' | 'CHECKSUM' | 'SIGNATURE' | 'SEQUENCE' | 'MALFORMED' | 'SESSION' | 'UNASKED';

/** Any failure to get a useful answer. `code` is stable; `message` is one line with cause and remedy. */
export class IpmiError extends Error {
  override readonly name: string = 'IpmiError';
  readonly code: IpmiErrorCode;
  /** What the controller answered, for COMPLETION and some BRIDGE errors. */
  readonly completionCode: number | undefined;
  /** Where a login over the LAN failed. */
  readonly step: LoginStep | undefined;
  /** Why the replies that did come were not believed. */
  readonly discarded: DiscardReason | undefined;

  constructor(
    code: IpmiErrorCode,
    message: string,
    completionCode?: number,
    details: Partial<Pick<IpmiError, 'step' | 'discarded'>> = {},
  ) {
    super(message);
    this.code = code;
    this.completionCode = completionCode;
    this.step = details.step;
    this.discarded = details.discarded;
  }
}

const REJECTIONS: readonly IpmiErrorCode[] = [
  'BAD_PASSWORD',
  'UNKNOWN_USER',
  'NO_CIPHER',
  'PRIVILEGE',
  'LOGIN_REFUSED',
  'LOGIN_LIMIT',
  'BAD_REPLY',
];

/** Whether the login failed in a way that trying again soon will not mend, and could lock the account. */
export function isRejection(error: unknown): error is IpmiError {
  return error instanceof IpmiError && REJECTIONS.includes(error.code);
}

/** Whether the controller did answer, but with a refusal or with nonsense. */
export function isRefusal(error: unknown): error is IpmiError {
  return error instanceof IpmiError && (error.code === 'COMPLETION' || error.code === 'MALFORMED');
}

/** Whether the controller, or a hop on the way to it, gave no answer. */
export function isSilence(error: unknown): boolean {
  return error instanceof IpmiError && (error.code === 'NO_ANSWER' || error.code === 'BRIDGE');
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
