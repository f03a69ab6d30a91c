import { once } from 'node:events';
import { parseAddress } from '../../config/hosts/address.js';
import { ConfigError, quote, systemCause } from '../../config/errors.js';
import { Report } from '../../config/report.js';
import { readSecretFile } from '../../config/hosts/secrets.js';
import { decodeRecord } from '../../decode/decode.js';
import { Sensors } from '../../decode/sensors.js';
import { startBmc, type Bmc, type BmcOptions } from '../../sim/index.js';
import { noMoreWords, takeFlags } from '../frame/arguments.js';
import type { Context, CtlCommand } from '../frame/command.js';
import { readSdrFile } from '../ipmitool/controller.js';
import { show } from '../frame/output.js';
import { entryJson } from '../ipmitool/sel/print.js';
import { troubles } from './events.js';

const DEFAULT = { host: '127.0.0.1', port: 6230, user: 'admin', password: 'secret', interval: '5' };
const LONGEST_INTERVAL = 86_400;
const SESSION_SLOTS = 16;
const ANY_ADDRESS: Readonly<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

function secondsOf(word: string): number {
  const seconds = /^\d*\.?\d+$/.test(word) ? Number(word) : NaN;
  if (seconds === 0 || (seconds >= 0.01 && seconds <= LONGEST_INTERVAL)) return seconds;
  throw new ConfigError(`--interval: ${quote(word)} is not 0, or from 0.01 to ${LONGEST_INTERVAL} seconds`);
}

function shellWord(word: string): string {
  return /^[\w.:@/-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** Without a port, it takes the usual one if that is free, and any other if not. */
async function listen(options: BmcOptions): Promise<Bmc> {
  try {
    return await startBmc({ ...options, port: options.port ?? DEFAULT.port });
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EADDRINUSE' && options.port === undefined) return listen({ ...options, port: 0 });
    throw new ConfigError(
      `cannot listen on ${options.host} port ${options.port ?? DEFAULT.port}: ${systemCause(error)}; choose another with -H or -p`,
    );
  }
}

/** Each call raises the next trouble, or ends the one before. */
function raiser(context: Context, bmc: Bmc): () => void {
  const list = troubles(bmc);
  const decoding = {
    sensors: new Sensors(Buffer.concat(bmc.sdr.records)),
    timezone: 'UTC',
    utc: context.utc,
  };
  let count = 0;
  return () => {
    const event = list[Math.floor(count / 2) % list.length]?.(count % 2 === 0);
    const record = event && bmc.sel.add(event);
    count++;
    if (record) show(context, entryJson(record, decoding), `Raised: ${decodeRecord(record, decoding).text}`);
  };
}

async function run(context: Context): Promise<void> {
  const { flags, rest } = takeFlags(context.words, { interval: 'value' });
  noMoreWords(rest);
  const seconds = secondsOf(flags.interval ?? DEFAULT.interval);
  const { user = DEFAULT.user, sdrfile, passwordfile } = context.flags;
  const address = parseAddress(context.hostName ?? DEFAULT.host);
  const password =
    passwordfile === undefined
      ? context.flags.password
      : readSecretFile(passwordfile, new Report(), { once: true });
  const bmc = await listen({
    host: address.host,
    port: address.port ?? context.flags.port,
    users: [{ name: user, password: password ?? DEFAULT.password }],
    sdr: sdrfile === undefined ? undefined : readSdrFile(sdrfile),
    sel: { circular: true },
    sessionSlots: SESSION_SLOTS,
    logRequests: false,
  });
  const [host, port] = [ANY_ADDRESS[bmc.host] ?? bmc.host, bmc.port];
  // The user's own password is never shown.
  const secretFlags = passwordfile
    ? ['-f', passwordfile]
    : password === undefined
      ? ['-P', DEFAULT.password]
      : ['-a'];
  const login = ['-I', 'lanplus', '-H', host, '-p', String(port), '-U', user, ...secretFlags]
    .map(shellWord)
    .join(' ');
  const daemon = `ipmievd ${login} sel nodaemon timeout=1`;
  show(
    context,
    { host, port, user, command: daemon },
    `A simulated BMC listens on ${bmc.host} port ${port}, until Ctrl-C. Watch it with:`,
    `  ${daemon}`,
    'Raise an event of your own with:',
    `  ipmievctl ${login} event 1`,
  );
  const timer = seconds > 0 ? setInterval(raiser(context, bmc), seconds * 1000) : undefined;
  if (!context.signal.aborted) await once(context.signal, 'abort');
  clearInterval(timer);
  await bmc.close();
}

export const command: CtlCommand = {
  usage: [
    [
      'simulate [--interval SECONDS]',
      'Raise an event so often: every 5 seconds by default, and never with 0',
    ],
    ['-H ADDRESS, -p PORT', `Where to listen (default ${DEFAULT.host}, and ${DEFAULT.port} or a free port)`],
    ['-U USER, -P PASSWORD', `Its account (default ${DEFAULT.user} and ${DEFAULT.password})`],
    ['-S FILE', 'Its sensors, from "sdr dump" (default a small server)'],
  ],
  run,
};
