import { isDeepStrictEqual } from 'node:util';
import type { Settings } from '../config/settings.js';
import { messageOf } from '../ipmi/errors.js';
import { notifySystemd } from '../os/notify.js';
import type { Report } from '../store/report.js';
import { loadDecodings } from './decodings.js';
import { planDescriptors } from './descriptors.js';
import { Fleet } from './fleet.js';
import { takePidfile } from './lock-file.js';
import { Log } from './log.js';
import { Outputs } from './outputs.js';
import { Recorder } from './recorder.js';
import { ruleWarnings } from './rule-warnings.js';
import { Startup } from './startup.js';
import { State } from './state.js';
import { serveStatus } from './status-socket.js';

const TEND_MS = 1000;
const LONGEST_NOTIFY_MS = 5000;
const FIXED_AT_START = ['daemon', 'pidfile', 'statedir'] as const;

interface Parts {
  readonly state: State;
  readonly recorder: Recorder;
  readonly outputs: Outputs;
  readonly fleet: Fleet;
}

/** Wires the parts together. `start`, `reload` and `stop` must not overlap. */
export class Daemon {
  readonly log: Log;
  #settings: Settings;
  #parts!: Parts;
  #startup!: Startup;
  #stopMetrics: (() => void) | undefined;
  /** Run in reverse at the end, however far the start got. */
  readonly #cleanups: (() => unknown)[] = [];

  constructor(settings: Settings) {
    this.#settings = settings;
    this.log = new Log(settings.verbosity);
  }

  /** Resolves when every BMC has been tried once. */
  get ready(): Promise<void> {
    return this.#startup.done;
  }

  async start(): Promise<void> {
    const settings = this.#settings;
    const decodingOf = this.#prepare(settings);
    if (settings.pidfile) {
      const pidfile = takePidfile(settings.pidfile);
      this.#cleanups.push(() => pidfile.remove());
    }
    const state = await State.open(settings, this.log);
    this.#cleanups.push(() => state.close());
    const recorder = new Recorder(state.store, settings);
    const outputs = new Outputs(recorder, this.log);
    const fleet = new Fleet(recorder, this.log);
    this.#parts = { state, recorder, outputs, fleet };
    this.#stopMetrics = await this.#serveMetrics(settings);
    this.#cleanups.push(() => this.#stopMetrics?.());

    await outputs.configure(settings.outputs, settings.journal);
    this.#cleanups.push(
      () => outputs.close(),
      () => recorder.journal.durable(),
      () => fleet.stop(),
    );
    state.checkDamage(settings, recorder, outputs.cursors);
    state.removeUnused();
    state.adopt(settings);
    await serveStatus(state.files.socket, () => this.#report()).then(
      (stop) => this.#cleanups.push(stop),
      (error: unknown) => this.log.say('warning', `ipmievctl status will not work: ${messageOf(error)}`),
    );

    this.log.say('notice', 'Reading sensors...');
    this.#startup = new Startup(this.log);
    await fleet.configure(settings.hosts, decodingOf, this.#startup);
    this.#startup.expect(fleet.hosts);
    this.#every(TEND_MS, () => this.#tend());
    const watchdogMs = Number(process.env.WATCHDOG_USEC) / 1000 || Infinity;
    if (process.env.NOTIFY_SOCKET)
      this.#every(Math.min(watchdogMs / 3, LONGEST_NOTIFY_MS), () => this.notify());
  }

  /** Whatever can fail for the settings' sake comes before the first change. */
  async reload(settings: Settings): Promise<void> {
    const { state, recorder, outputs, fleet } = this.#parts;
    const before = this.#settings;
    const decodingOf = this.#prepare(settings);
    if (state.store.failure) throw new Error(this.#illness());
    if (!isDeepStrictEqual(settings.metrics, before.metrics)) await this.#moveMetrics(before, settings);
    for (const key of FIXED_AT_START) {
      if (settings[key] !== before[key])
        this.log.say('warning', `a new "${key}" takes effect only at a restart`);
    }
    this.#settings = settings;
    recorder.configure(settings);
    await outputs.configure(settings.outputs, settings.journal);
    state.adopt(settings);
    const { started, stopped } = await fleet.configure(settings.hosts, decodingOf, this.#startup);
    const hosts = `${settings.hosts.length} ${settings.hosts.length === 1 ? 'host' : 'hosts'}`;
    this.log.say('notice', `Reloaded: ${hosts}, ${started} started, ${stopped} stopped`);
    this.#startup.expect(fleet.hosts);
  }

  async stop(): Promise<void> {
    for (const cleanup of this.#cleanups.splice(0).reverse()) {
      try {
        await cleanup();
      } catch (error) {
        this.log.say('warning', `while stopping: ${messageOf(error)}`);
      }
    }
  }

  /** Tells systemd how things stand, and feeds its watchdog if polling makes progress. */
  notify(...states: string[]): void {
    if (!process.env.NOTIFY_SOCKET) return;
    const { fleet, outputs } = this.#parts;
    const { hosts } = fleet;
    const up = hosts.filter((host) => host.isUp).length;
    const backlog = Math.max(0, ...outputs.cursors.map((cursor) => cursor.backlog));
    const status = this.#illness() ?? `${up} of ${hosts.length} BMCs up, ${backlog} events undelivered`;
    notifySystemd([...states, `STATUS=${status}`, ...(fleet.alive ? ['WATCHDOG=1'] : [])].join('\n'));
  }

  #prepare(settings: Settings): ReturnType<typeof loadDecodings> {
    const decodingOf = loadDecodings(settings, this.log);
    const sharing = planDescriptors(settings);
    for (const warning of [...settings.warnings, ...ruleWarnings(settings.rules)])
      this.log.say('warning', warning);
    if (sharing) this.log.say('notice', sharing);
    return decodingOf;
  }

  async #serveMetrics({ metrics }: Settings): Promise<(() => void) | undefined> {
    if (!metrics) return undefined;
    const { serveMetrics } = await import('./metrics.js');
    return serveMetrics(metrics, { report: () => this.#report(), illness: () => this.#illness() });
  }

  /** The old server goes first, since the new one may want its port. */
  async #moveMetrics(before: Settings, settings: Settings): Promise<void> {
    this.#stopMetrics?.();
    try {
      this.#stopMetrics = await this.#serveMetrics(settings);
    } catch (error) {
      this.#stopMetrics = await this.#serveMetrics(before);
      throw error;
    }
  }

  #every(milliseconds: number, work: () => void): void {
    const timer = setInterval(work, milliseconds);
    this.#cleanups.push(() => clearInterval(timer));
  }

  #tend(): void {
    const { state, recorder, outputs } = this.#parts;
    state.checkDamage(this.#settings, recorder, outputs.cursors);
    state.tend();
    outputs.trimSoon();
  }

  #illness(): string | undefined {
    const { state, fleet } = this.#parts;
    if (state.store.failure) return `cannot write the state: ${state.store.failure.message}`;
    return fleet.alive ? undefined : 'polling makes no progress';
  }

  #report(): Report {
    const { state, recorder, outputs, fleet } = this.#parts;
    return {
      pid: process.pid,
      alive: fleet.alive,
      stateError: state.store.failure?.message,
      journalBytes: recorder.journal.bytes,
      hosts: fleet.hosts.map((host) => host.report()),
      outputs: outputs.report(),
    };
  }
}
