import type { Command } from '../../../ipmi/command.js';
import { RESERVATION_CANCELLED } from '../../../ipmi/completion.js';
import { isRefusal } from '../../../ipmi/errors.js';
import { deleteSelEntry } from '../../../ipmi/sel-admin-commands.js';
import { clearSel, reserveSel } from '../../../ipmi/sel-commands.js';
import { noMoreWords, numberWord, required } from '../../frame/arguments.js';
import type { Context } from '../../frame/command.js';
import { show } from '../../frame/output.js';

const INVALID_COMMAND = 0xc1;
const TRIES = 3;

/** A new event or a deletion cancels a reservation. The command that is refused for it has done nothing. */
async function withReservation(
  context: Context,
  command: (reservation: number) => Command<unknown>,
): Promise<void> {
  const client = await context.client();
  for (let tries = 1; ; tries++) {
    const reservation = await client.request(reserveSel).catch((error: unknown) => {
      // IPMI 2.0, 31.4: a SEL without reservations takes 0.
      if (isRefusal(error) && error.completionCode === INVALID_COMMAND) return 0;
      throw error;
    });
    try {
      await client.request(command(reservation));
      return;
    } catch (error) {
      if (!isRefusal(error) || error.completionCode !== RESERVATION_CANCELLED || tries === TRIES) throw error;
    }
  }
}

export function recordIds({ words }: Context): number[] {
  required(words[0], "the record's ID");
  return words.map((word) => numberWord(word, "the record's ID (write hex as 0x1a)", 0, 0xffff));
}

export async function clear(context: Context): Promise<void> {
  noMoreWords(context.words);
  await withReservation(context, (reservation) => clearSel(reservation, 'erase'));
  show(context, { cleared: true }, 'Clearing SEL.  Please allow a few seconds to erase.');
}

export async function remove(context: Context): Promise<number> {
  let status = 0;
  // The last goes first, as with ipmitool: some BMCs renumber the records after a deleted one.
  for (const id of recordIds(context).reverse()) {
    try {
      await withReservation(context, (reservation) => deleteSelEntry(reservation, id));
      show(context, { deleted: id }, `Deleted entry ${id}`);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      context.warn(`entry ${id}: ${error.message}`);
      status = 1;
    }
  }
  return status;
}
