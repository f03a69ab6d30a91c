import { Cmd } from './command-names.js';
import { Code, Level, matches, refuse, type Fault, type Selector, type SimRequest } from './reply.js';

export function when(test: (request: SimRequest) => boolean, fault: Fault): Fault {
  return (request, next) => (test(request) ? fault(request, next) : next());
}

export function only(selector: Selector, fault: Fault): Fault {
  return when((request) => matches(request, selector), fault);
}

/** Strikes the first `count` requests that reach it. */
export function times(count: number, fault: Fault): Fault {
  let left = count;
  return when(() => left-- > 0, fault);
}

/** Spares the first `count` requests that reach it. */
export function after(count: number, fault: Fault): Fault {
  let left = count;
  return when(() => left-- <= 0, fault);
}

/** Strikes each `period`th request that reaches it. */
export function every(period: number, fault: Fault): Fault {
  let seen = 0;
  return when(() => ++seen % period === 0, fault);
}

/** The request is not carried out, and not answered. */
export const dropRequest: Fault = () => undefined;

/** The request is carried out, but not answered. */
export const dropReply: Fault = (_, next) => void next();

/** The request is not carried out. 81h to 83h on Send Message are bus faults. */
export function refuseWith(code: number): Fault {
  return () => refuse(code);
}

export const busy = refuseWith(Code.busy);

/** Changes the data of a successful reply. `change` gets a copy: it edits that, or returns other bytes. */
export function alter(change: (data: Buffer, request: SimRequest) => unknown): Fault {
  return (request, next) => {
    const reply = next();
    if (reply?.code !== 0) return reply;
    const data = Buffer.from(reply.data);
    const changed = change(data, request);
    return { ...reply, data: Buffer.isBuffer(changed) ? changed : data };
  };
}

export function truncate(length: number): Fault {
  return alter((data) => data.subarray(0, length));
}

/** The right length, and every byte wrong. */
export const garble = alter((data) => Buffer.from(data.map((byte) => byte ^ 0xa5)));

export function slow(delayMs: number): Fault {
  return (_, next) => {
    const reply = next();
    return reply && { ...reply, delayMs: (reply.delayMs ?? 0) + delayMs };
  };
}

/** Lets something happen just before the request is carried out. */
export function before(action: (request: SimRequest) => unknown): Fault {
  return (request, next) => {
    action(request);
    return next();
  };
}

export const reserveSelNeedsOperator = when(
  (request) => matches(request, Cmd.reserveSel) && (request.privilege ?? Level.oem) < Level.operator,
  refuseWith(Code.insufficientPrivilege),
);

/** Aims a fault at Get SDR and Get Device SDR, or only at those for the record with this ID. */
export function onSdrRead(fault: Fault, id?: number): Fault {
  const isRead = (request: SimRequest): boolean =>
    (matches(request, Cmd.getSdr) || matches(request, Cmd.getDeviceSdr)) && request.data.length >= 6;
  return when(
    (request) => isRead(request) && (id === undefined || request.data.readUInt16LE(2) === id),
    fault,
  );
}

/** Longer reads, and whole ones, get `code`. With 0 bytes, no part is small enough. */
export function sdrPartsUpTo(bytes: number, code: number = Code.cannotReturnThatMany): Fault {
  return onSdrRead(when(({ data }) => data.readUInt8(5) > bytes, refuseWith(code)));
}

/** Longer reads succeed, but come back short. */
export function sdrReadsCutTo(bytes: number): Fault {
  return onSdrRead(truncate(2 + bytes));
}

/** Another client takes the reservation before each `period`th read. */
export function sdrReservationStolen(period: number): Fault {
  const steal: Fault = (request, next) => {
    next({ ...request, command: Cmd.reserveSdr.command });
    return next();
  };
  return onSdrRead(every(period, steal));
}

export function sdrRecordUnreadable(id: number, code: number = Code.timeout): Fault {
  return onSdrRead(refuseWith(code), id);
}

/** The last record links to the one with this ID. */
export function sdrChainLoops(id = 1): Fault {
  return onSdrRead(alter((data) => data.readUInt16LE(0) === 0xffff && data.writeUInt16LE(id)));
}

export function sdrCountIs(count: number): Fault {
  const miscount = alter((data) => data.writeUInt16LE(count, 1));
  return only(Cmd.getSdrInfo, miscount);
}

/** A record's header holds another ID than the one that it is read by. */
export const sdrHeadersLie = onSdrRead(
  alter((data, request) => request.data[4] === 0 && data.length >= 4 && data.writeUInt16LE(0x7777, 2)),
);
