import type { Request } from '../../ipmi/command.js';
import type { Route } from '../../ipmi/connection.js';
import type { Unwrapped } from '../bridge.js';
import { DIRECT } from '../client.js';

export type Outcome = Exclude<Unwrapped, { kind: 'acknowledged' }>;

export interface Send {
  readonly sequence: number;
  /** By `performance.now()`. */
  readonly at: number;
}

/** One request, over all the times that it is sent. */
export class Call {
  readonly request: Request;
  readonly route: Route;
  /** The same for requests that are likely to take equally long. */
  readonly kind: number;
  /** Each has a new number, since modules drop what looks like a repeat. A reply to any will do. */
  readonly sends: Send[] = [];
  /** Requests that were sent meanwhile, to see whether the session is still there, and await their reply. */
  probes: Send[] = [];
  /** Whether the session has answered a probe, or has acknowledged the request. */
  isSessionHeard = false;
  /** The send that the outcome answers. */
  answered: Send | undefined;
  /** The furthest hop that the request is known to have been passed to; -1 for none. */
  reached = -1;
  /** "Duplicated request" answers a copy that the network made. It counts only if nothing else comes. */
  lastResort: Outcome | undefined;

  constructor(request: Request, route: Route = DIRECT) {
    this.request = request;
    this.route = route;
    this.kind = ((route.hops.at(-1)?.address ?? 0) << 16) | (request.netFn << 8) | request.command;
  }

  get isBridged(): boolean {
    return this.route.hops.length > 0;
  }
}
