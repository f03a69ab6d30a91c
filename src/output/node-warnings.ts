/** Node prints its warnings as plain text, which would break JSON or CSV. The latest `say` gets them instead. */
export function divertNodeWarnings(say: (text: string) => void): void {
  process.removeAllListeners('warning').on('warning', ({ name, message }) => say(`${name}: ${message}`));
}
