export type IpmiErrorCode =
  | 'NO_ANSWER'
  | 'UNRESOLVED'
  | 'BAD_PASSWORD'
  | 'UNKNOWN_USER'
  | 'NO_CIPHER'
  | 'PRIVILEGE'
  | 'SESSIONS_FULL'
  | 'LOGIN_FAILED'
  | 'DEVICE'
  | 'BRIDGE'
  | 'COMPLETION'
  | 'MALFORMED'
  | 'OUTCOME_UNKNOWN'
  | 'CLOSED';

/** Any failure to get a useful answer. `code` is stable; `message` is one line with cause and remedy. */
export class IpmiError extends Error {
  override readonly name: string = 'IpmiError';
  readonly code: IpmiErrorCode;
  /** What the controller answered, for COMPLETION and some BRIDGE errors. */
  readonly completionCode: number | undefined;

  constructor(code: IpmiErrorCode, message: string, completionCode?: number) {
    super(message);
    this.code = code;
    this.completionCode = completionCode;
  }
}

const REJECTIONS: readonly IpmiErrorCode[] = ['BAD_PASSWORD', 'UNKNOWN_USER', 'NO_CIPHER', 'PRIVILEGE'];

/** Whether the BMC turned the login down in a way that only a change of settings can mend. */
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
