import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Registers, type RegisterOptions } from '../../src/dtc/registers.js';
import { resultOf } from '../../src/transport/client.js';
import { Dtc } from '../support/bmc.js';

function registersOf(card: Dtc, options: RegisterOptions = {}) {
  return new Registers((command) => Promise.resolve(resultOf(command, card.handle(command)!)), options);
}

test('a value that changes at any moment is read as the old or the new, never torn', async () => {
  const card = new Dtc();
  const word = fc.integer({ min: 0, max: 0xffffffff });
  const order = fc.constantFrom('little' as const, 'big' as const);
  await fc.assert(
    fc.asyncProperty(word, word, fc.nat(8), order, async (old, fresh, moment, byteOrder) => {
      const set = (value: number) =>
        card.registers[byteOrder === 'big' ? 'writeUInt32BE' : 'writeUInt32LE'](value, 0x20);
      let reads = 0;
      set(old);
      card.afterRead = () => reads++ === moment && set(fresh);
      expect([old, fresh]).toContain(await registersOf(card, { byteOrder }).readSteady(0x20, 32));
    }),
  );
});

test('a counter that moves at every read gives a value that it held, across a carry too', async () => {
  const card = new Dtc();
  let counter = 0;
  card.afterRead = () => card.registers.writeUInt32LE(++counter, 0x20);
  for (let first = 0xfff0; first <= 0xffff; first++) {
    card.registers.writeUInt32LE((counter = first), 0x20);
    const value = await registersOf(card).readSteady(0x20, 32);
    expect(value).toBeGreaterThanOrEqual(first);
    expect(value).toBeLessThanOrEqual(counter);
  }
});

test('a value that never holds still is an error, unless the mask hides what moves', async () => {
  const card = new Dtc();
  card.registers[0x20] = 0x5a;
  card.afterRead = () => card.registers[0x21]!++;
  await expect(registersOf(card).readSteady(0x20, 16)).rejects.toThrow(/changes faster/);
  expect(await registersOf(card).readSteady(0x20, 16, 0x0f)).toBe(0x0a);
});
