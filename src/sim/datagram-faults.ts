import type { DatagramFault } from './reply.js';

type Way = 'in' | 'out' | 'both';

function going(wanted: Way, fault: DatagramFault): DatagramFault {
  return (datagram, pass, way) =>
    wanted === 'both' || wanted === way ? fault(datagram, pass, way) : pass(datagram);
}

/** Loses the datagrams for which `test` holds. It gets their count so far, from 1. */
export function lose(test: (count: number, datagram: Buffer) => boolean, way: Way = 'both'): DatagramFault {
  let count = 0;
  return going(way, (datagram, pass) => {
    if (!test(++count, datagram)) pass(datagram);
  });
}

/** Each datagram arrives twice, the copy `laterMs` after the first. */
export function duplicate(way: Way = 'out', laterMs = 0): DatagramFault {
  return going(way, (datagram, pass) => {
    pass(datagram);
    if (laterMs === 0) pass(datagram);
    else setTimeout(pass, laterMs, datagram).unref();
  });
}

export function delay(ms: number | (() => number), way: Way = 'out'): DatagramFault {
  return going(way, (datagram, pass) => {
    setTimeout(pass, typeof ms === 'number' ? ms : ms(), datagram).unref();
  });
}

/** Sends whatever `make` returns just ahead of each real reply, of which it gets a copy. */
export function forge(make: (copy: Buffer) => readonly Buffer[]): DatagramFault {
  return going('out', (datagram, pass) => {
    for (const forged of make(Buffer.from(datagram))) pass(forged);
    pass(datagram);
  });
}

/** Each reply comes after another copy of the one before. */
export function replayPrevious(): DatagramFault {
  let previous: Buffer[] = [];
  return forge((copy) => {
    const replayed = previous;
    previous = [copy];
    return replayed;
  });
}
