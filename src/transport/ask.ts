import type { Command } from '../ipmi/command.js';
import { isRefusal } from '../ipmi/errors.js';
import type { Client } from './types.js';

/** For optional commands: undefined if the controller refuses or garbles it. */
export async function askOptional<T>(client: Client, command: Command<T>): Promise<T | undefined> {
  try {
    return await client.request(command);
  } catch (error) {
    if (isRefusal(error)) return undefined;
    throw error;
  }
}
