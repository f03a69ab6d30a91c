import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { start } from '../../support/process.js';
import { freeTcpPort, freeUdpPort, scratchDir } from '../../support/scratch.js';
import { until } from '../../support/wait.js';

export type SyslogTransport = 'unix' | 'udp' | 'tcp' | 'tls' | 'relp' | 'relps';

/** A message as rsyslog parsed it. */
export interface Logged {
  facility: string;
  severity: string;
  hostname: string;
  tag: string;
  msgid: string;
  time: string;
  data: string;
  msg: string;
}

const PROPERTIES: Record<keyof Logged, string> = {
  facility: 'name="syslogfacility-text"',
  severity: 'name="syslogseverity-text"',
  hostname: 'name="hostname"',
  tag: 'name="programname"',
  msgid: 'name="msgid"',
  time: 'name="timereported" dateFormat="rfc3339"',
  data: 'name="structured-data"',
  msg: 'name="msg"',
};

/** Makes an authority, and a certificate from it for 127.0.0.1 that serves either end. Returns their paths. */
export function makeCertificates() {
  const dir = scratchDir();
  const [ca, caKey, cert, key] = ['ca.pem', 'ca.key', 'cert.pem', 'cert.key'].map((name) => join(dir, name));
  const request = 'req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1'.split(' ');
  const openssl = (...args: string[]) => execFileSync('openssl', [...request, ...args], { stdio: 'pipe' });
  openssl('-subj', `/CN=${dir.slice(-6)}`, '-keyout', caKey, '-out', ca);
  const extensions = ['subjectAltName=IP:127.0.0.1,DNS:logs.test', 'basicConstraints=CA:FALSE'];
  const signed = ['-CA', ca, '-CAkey', caKey, ...extensions.flatMap((extension) => ['-addext', extension])];
  openssl('-subj', '/CN=logs.test', '-keyout', key, '-out', cert, ...signed);
  return { ca, cert, key };
}

type Pems = ReturnType<typeof makeCertificates>;

function inputOf(transport: SyslogTransport, path: string, port: number, options: string, pems?: Pems) {
  const address = `address="127.0.0.1" port="${port}" ${options}`;
  const gtls = 'StreamDriver.Name="gtls" StreamDriver.Mode="1" StreamDriver.AuthMode="x509/certvalid"';
  return {
    unix: `module(load="imuxsock" SysSock.Use="off") input(type="imuxsock" Socket="${path}" ${options})`,
    udp: `module(load="imudp") input(type="imudp" ${address})`,
    tcp: `module(load="imtcp") input(type="imtcp" ${address})`,
    tls: `module(load="imtcp" ${gtls}) input(type="imtcp" ${address})`,
    relp: `module(load="imrelp") input(type="imrelp" ${address})`,
    relps: `module(load="imrelp") input(type="imrelp" ${address} tls="on" tls.authMode="name"
      tls.permittedPeer="logs.test" tls.caCert="${pems?.ca}" tls.myCert="${pems?.cert}" tls.myPrivKey="${pems?.key}")`,
  }[transport];
}

export function isListening(transport: SyslogTransport, path: string, port: number) {
  if (transport === 'unix') return existsSync(path);
  const local = `:${port.toString(16).toUpperCase().padStart(4, '0')} 00000000:0000`;
  return readFileSync(transport === 'udp' ? '/proc/net/udp' : '/proc/net/tcp', 'utf8').includes(local);
}

/** Runs rsyslogd in the foreground on a whole configuration, with its files in `dir`. */
export function runRsyslog(dir: string, configuration: string) {
  const config = join(dir, 'rsyslog.conf');
  writeFileSync(config, configuration);
  return start('/usr/sbin/rsyslogd', ['-n', '-f', config, '-i', join(dir, 'pid')]);
}

/**
 * Starts a real rsyslogd with one input, on loopback or on a socket in a scratch folder. With TLS it demands
 * a client certificate from `certificates`. It is killed when the running test ends.
 */
export async function startRsyslog(transport: SyslogTransport = 'unix', inputOptions = '') {
  const dir = scratchDir();
  const [path, log] = ['socket', 'log'].map((name) => join(dir, name));
  const port = await (transport === 'udp' ? freeUdpPort() : freeTcpPort());
  const certificates = ['tls', 'relps'].includes(transport) ? makeCertificates() : undefined;
  const driver = certificates
    ? `DefaultNetstreamDriverCAFile="${certificates.ca}" DefaultNetstreamDriverCertFile="${certificates.cert}"
       DefaultNetstreamDriverKeyFile="${certificates.key}"`
    : '';
  const properties = Object.entries(PROPERTIES).map(
    ([name, source]) => `property(outname="${name}" ${source} format="jsonf")`,
  );
  writeFileSync(log, '');
  const configuration = `global(workDirectory="${dir}" net.enableDNS="off" ${driver})
     ${inputOf(transport, path, port, inputOptions, certificates)}
     template(name="json" type="list" option.jsonf="on") { ${properties.join('\n')} }
     if $inputname != "rsyslogd" then action(type="omfile" file="${log}" template="json")\n`;

  let running: ReturnType<typeof start>;
  const server = {
    /** For `syslog=`. */
    url: transport === 'unix' ? `unix://${path}` : `${transport}://127.0.0.1:${port}`,
    path,
    port,
    certificates,
    async start() {
      running = runRsyslog(dir, configuration);
      await until(
        () => isListening(transport, path, port),
        () => `rsyslogd to listen: ${running.stderr}`,
      );
    },
    stop: (signal: NodeJS.Signals = 'SIGTERM') => running.stop(signal),
    signal: (signal: NodeJS.Signals) => running.child.kill(signal),
    /** Everything logged so far, across restarts. */
    messages: (): Logged[] =>
      readFileSync(log, 'utf8')
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line) as Logged)
        .map((logged) => ({ ...logged, msg: logged.msg.replace(/^ /, '') })),
    /** Waits for a message that contains `text`. */
    sees: (text: string) =>
      until(
        () => server.messages().find(({ msg }) => msg.includes(text)),
        () => `"${text}" in:\n${readFileSync(log, 'utf8').slice(-2000)}`,
      ),
  };
  await server.start();
  return server;
}
