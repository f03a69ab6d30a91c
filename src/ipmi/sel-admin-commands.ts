// What an operator does to the SEL, and the daemon never.
import { change } from './change.js';
import { NetFn, NO_DATA, type Command } from './command.js';

interface SelAllocation {
  readonly units: number;
  readonly unitBytes: number;
  readonly freeUnits: number;
  readonly largestFreeBlock: number;
  readonly maxRecordUnits: number;
}

/** IPMI 2.0, 31.3. */
export const getSelAllocation: Command<SelAllocation> = {
  name: 'Get SEL Allocation Info',
  netFn: NetFn.storage,
  command: 0x41,
  data: NO_DATA,
  repeatable: true,
  minLength: 9,
  parse: (data) => ({
    units: data.readUInt16LE(0),
    unitBytes: data.readUInt16LE(2),
    freeUnits: data.readUInt16LE(4),
    largestFreeBlock: data.readUInt16LE(6),
    maxRecordUnits: data.readUInt8(8),
  }),
};

/** IPMI 2.0, 31.6. */
export function addSelEntry(record: Buffer): Command<void> {
  return change('Add SEL Entry', NetFn.storage, 0x44, record);
}

/** IPMI 2.0, 31.8. */
export function deleteSelEntry(reservation: number, id: number): Command<void> {
  return change('Delete SEL Entry', NetFn.storage, 0x46, [
    reservation & 0xff,
    reservation >> 8,
    id & 0xff,
    id >> 8,
  ]);
}

/** IPMI 2.0, 31.11. */
export function setSelTime(stamp: number): Command<void> {
  const data = Buffer.alloc(4);
  data.writeUInt32LE(stamp);
  return change('Set SEL Time', NetFn.storage, 0x49, data);
}

/** IPMI 2.0, 29.3. `message` is a record's last seven bytes. Only the system interface takes a generator. */
export function platformEvent(message: Buffer, generator?: number): Command<void> {
  const data = generator === undefined ? message : [generator, ...message];
  return change('Platform Event', NetFn.sensor, 0x02, data);
}
