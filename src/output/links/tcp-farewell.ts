// A server closes a connection when it has read to the end of it. A proxy with no back end goes on waiting.
import type { Dial, Dialled } from './dial.js';

/** Shorter than PROMPT_MS, so that no delay after which a proxy gives up is both within this and beyond that. */
const ANSWER_MS = 300;

/** Half-closes, and resolves to whether the other end promptly closes too, without a reset. */
export function answersClose({ stream }: Dialled): Promise<boolean> {
  return new Promise((resolve) => {
    const limit = setTimeout(() => resolve(false), ANSWER_MS);
    const settle = (answered: boolean) => (): void => {
      clearTimeout(limit);
      resolve(answered);
    };
    stream.once('end', settle(true)).once('close', settle(false)).resume().end();
  });
}

/** The same on a new connection that carries one message: a proxy cannot be about to give that one up anyway. */
export async function answersCloseAfresh(dial: Dial, message: Buffer): Promise<boolean> {
  let connection: Dialled | undefined;
  try {
    await new Promise<void>((resolve, reject) => (connection = dial(resolve, reject)));
    connection!.stream.write(message);
    return await answersClose(connection!);
  } catch {
    // The events stay in the journal.
    return false;
  } finally {
    connection?.hangUp(false);
  }
}
