import type { Finding, Severity } from '../decode/event.js';

/** What we say about a host or about ourselves. The `status` words are part of the public contract. */
export function status(word: string, severity: Severity, text: string, count?: number): Finding {
  return { kind: 'status', severity, text, fields: { status: word, count } };
}
