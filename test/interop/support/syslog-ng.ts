import { execFileSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { ROOT, start } from '../../support/process.js';
import { freeTcpPort, scratchDir } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { isListening } from './rsyslog.js';

const CACHE = join(ROOT, 'node_modules/.cache');
const TREE = join(CACHE, 'syslog-ng');
const PACKAGES = [
  'syslog-ng-core',
  'libglib2.0-0',
  'libivykis0',
  'libjson-c5',
  'libnet1',
  'libpcre3',
  'libwrap0',
];

/** Debian's syslog-ng conflicts with rsyslog, so it is unpacked rather than installed. */
function unpack() {
  if (existsSync(TREE)) return;
  mkdirSync(CACHE, { recursive: true });
  const dir = mkdtempSync(`${TREE}-`);
  execFileSync('apt-get', ['-qq', '-o', 'APT::Sandbox::User=root', 'download', ...PACKAGES], { cwd: dir });
  for (const name of readdirSync(dir)) execFileSync('dpkg', ['-x', name, '.'], { cwd: dir });
  renameSync(dir, TREE);
}

/** Starts a real syslog-ng with one TCP source on loopback. It is killed when the running test ends. */
export async function startSyslogNg(driver: 'network' | 'syslog', options = '') {
  unpack();
  const dir = scratchDir();
  const [config, log] = ['config', 'log'].map((name) => join(dir, name));
  const port = await freeTcpPort();
  writeFileSync(log, '');
  writeFileSync(
    config,
    `@version: current
     options { use-dns(no); dns-cache(no); keep-hostname(yes); };
     log {
       source { ${driver}(ip("127.0.0.1") port(${port}) transport("tcp") ${options}); };
       destination { file("${log}" template("$HOST $PROGRAM $MSG\\n")); };
     };\n`,
  );
  const folders = execFileSync('find', [TREE, '-name', '*.so*', '-printf', '%h\\n'], { encoding: 'utf8' });
  const libraries = [...new Set(folders.trim().split('\n'))].join(':');
  const files = ['--persist-file', '--pidfile', '--control'].map((flag) => `${flag}=${join(dir, flag)}`);
  const running = start(
    join(TREE, 'usr/sbin/syslog-ng'),
    ['--foreground', '--no-caps', `--cfgfile=${config}`, `--module-path=${libraries}`, ...files],
    { env: { LD_LIBRARY_PATH: libraries } },
  );
  await until(
    () => isListening('tcp', '', port),
    () => `syslog-ng to listen: ${running.stderr}`,
  );
  /** Each is the host, the program and the text. */
  const lines = () => readFileSync(log, 'utf8').split('\n').slice(0, -1);
  return { port, lines };
}
