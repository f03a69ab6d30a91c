// The steps of `doctor` up to a session. They share one attempt to log in, since failed ones lock accounts.
import type { Connection } from '../ipmi/connection.js';
import { IpmiError, type IpmiErrorCode } from '../ipmi/errors.js';
import type { Client } from '../transport/types.js';

export interface Check {
  readonly step: string;
  readonly result: 'ok' | 'warning' | 'failed' | 'skipped';
  /** What was found, and what to do about it. */
  readonly detail: string;
}

/** In the order in which a BMC passes them. */
const STEPS = ['reachability', 'cipher', 'login', 'privilege'] as const;

const FAILED_STEP: Partial<Record<IpmiErrorCode, (typeof STEPS)[number]>> = {
  UNRESOLVED: 'reachability',
  NO_ANSWER: 'reachability',
  DEVICE: 'reachability',
  NO_CIPHER: 'cipher',
  PRIVILEGE: 'privilege',
};
const UNAUTHENTICATED = /suite 0$|none/i;

export function skipped(step: string, detail = 'not tried'): Check {
  return { step, result: 'skipped', detail };
}

function afterFailure(error: IpmiError, where: string): Check[] {
  // Only the first message of a login is answered without any check of the account.
  const wasHeard = error.code === 'NO_ANSWER' && !/^(no answer from|cannot send)/.test(error.message);
  const failed = wasHeard ? 'login' : (FAILED_STEP[error.code] ?? 'login');
  const isAccountSeen = ['BAD_PASSWORD', 'UNKNOWN_USER', 'PRIVILEGE'].includes(error.code);
  return STEPS.map((step): Check => {
    if (step === failed) return { step, result: 'failed', detail: error.message };
    if (step === 'reachability') return { step, result: 'ok', detail: `${where} answers` };
    if (step === 'cipher' && isAccountSeen) return { step, result: 'ok', detail: 'the BMC accepted one' };
    return skipped(step);
  });
}

/** `trace` collects the client's lines of verbosity 1, which say how it logged in. */
export async function checkLogin(
  client: Client,
  connection: Connection,
  trace: readonly string[],
): Promise<Check[]> {
  const isLocal = connection.interface === 'open';
  const where = isLocal
    ? `IPMI device ${connection.device ?? 0}`
    : `${connection.host} port ${connection.port ?? 623}`;
  try {
    await client.open();
  } catch (error) {
    if (!(error instanceof IpmiError) || error.code === 'CLOSED') throw error;
    return afterFailure(error, where);
  }
  const reached: Check = {
    step: 'reachability',
    result: 'ok',
    detail: `${where} ${isLocal ? 'is open' : 'answers'}`,
  };
  if (isLocal)
    return [reached, ...STEPS.slice(1).map((step) => skipped(step, 'the local device needs none'))];
  const [, level, method = ''] = /logged in as (\w+) with (.+)/.exec(trace.join('\n')) ?? [];
  return [
    reached,
    UNAUTHENTICATED.test(method)
      ? {
          step: 'cipher',
          result: 'warning',
          detail: `${method}: anyone can forge its replies; prefer -I lanplus with suite 17 or 3`,
        }
      : { step: 'cipher', result: 'ok', detail: `${connection.interface} with ${method}` },
    {
      step: 'login',
      result: 'ok',
      detail: connection.user ? `as user "${connection.user}"` : 'as the anonymous user',
    },
    level === 'CALLBACK'
      ? {
          step: 'privilege',
          result: 'failed',
          detail: 'CALLBACK cannot read the SEL; use -L USER, or raise the account',
        }
      : {
          step: 'privilege',
          result: 'ok',
          detail: `${level}; the daemon needs USER, or OPERATOR for clear=`,
        },
  ];
}
