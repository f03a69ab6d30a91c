// What users install, from a copy of the checkout that has no dist and no node_modules.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { IPMIEVD, ROOT, run, start } from '../support/process.js';
import { scratchDir } from '../support/scratch.js';
import { startIpmiSim } from './support/ipmi-sim.js';
import { startRsyslog } from './support/rsyslog.js';

const INSTALL_LIMIT_MS = 600_000;
const POWER_SUPPLY_FAILURE = [0, 0, 2, 0, 0, 0, 0, 0x20, 0, 4, 0x08, 1, 0x6f, 1, 0xff, 0xff];

const work = mkdtempSync(join(tmpdir(), 'ipmievd-package-'));
const [repository, tools] = [join(work, 'repository'), join(work, 'tools')];
const sources = { tarball: '', git: `git+file://${repository}` };

/** No compiler, make or Python, and none of the settings that `npm run` hands down. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|cafile|cache)$)/.test(name)),
  ),
  PATH: tools,
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
};

const output = (cwd: string, program: string, ...args: string[]) =>
  execFileSync(program, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' }).trim();

beforeAll(() => {
  mkdirSync(tools);
  for (const name of ['node', 'npm', 'git', 'sh', 'basename', 'sed', 'uname']) {
    symlinkSync(
      execFileSync('sh', ['-c', `command -v ${name}`], { encoding: 'utf8' }).trim(),
      join(tools, name),
    );
  }
  for (const path of output(ROOT, 'git', 'ls-files', '--cached', '--others', '--exclude-standard').split(
    '\n',
  )) {
    if (existsSync(join(ROOT, path))) cpSync(join(ROOT, path), join(repository, path));
  }
  output(repository, 'git', 'init');
  output(repository, 'git', 'add', '.');
  output(
    repository,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.org',
    'commit',
    '-m',
    'Test',
  );
  sources.tarball = join(work, output(repository, 'npm', 'pack', '--silent', '--pack-destination', work));
}, INSTALL_LIMIT_MS);

afterAll(() => rmSync(work, { recursive: true, force: true }));

test.each([
  ['tarball', 'locally'],
  ['tarball', 'globally'],
  ['git', 'locally'],
  ['git', 'globally'],
] as const)(
  'installed from %s %s with no compiler, it forwards an event',
  { timeout: INSTALL_LIMIT_MS },
  async (source, how) => {
    const dir = scratchDir();
    const isGlobal = how === 'globally';
    const flags = isGlobal ? ['--global', '--prefix', dir] : ['--prefix', dir];
    const installed = await run('npm', ['install', ...flags, sources[source]], { cwd: dir, env });
    expect(installed.status, installed.stderr).toBe(0);
    const bin = join(dir, isGlobal ? 'bin' : 'node_modules/.bin');
    const home = join(dir, isGlobal ? 'lib' : '', 'node_modules/ipmievd');

    const [bmc, syslog] = await Promise.all([startIpmiSim(), startRsyslog('unix')]);
    const login = [
      '-I',
      'lanplus',
      '-H',
      bmc.host,
      '-p',
      String(bmc.port),
      '-U',
      bmc.user,
      '-P',
      bmc.password,
    ];
    const words = ['sel', 'nodaemon', 'timeout=0.2', `statedir=${dir}/state`, `syslog=${syslog.url}`];
    const daemon = start(join(bin, 'ipmievd'), [...login, ...words], { env });
    await daemon.sees('Waiting for events...');
    await bmc.addRecord(POWER_SUPPLY_FAILURE);
    expect(await syslog.sees('Failure detected')).toMatchObject({ facility: 'local4' });
    expect(await daemon.stop()).toBe(0);

    expect(output(dir, join(bin, 'ipmievctl'), '-V')).toContain('version');
    expect(output(home, 'node', '-e', 'import("ipmievd").then((it) => console.log(typeof it.openDtc))')).toBe(
      'function',
    );
    expect(readdirSync(join(home, 'systemd'))).toEqual(readdirSync(join(ROOT, 'systemd')));
    expect(readdirSync(home)).toEqual(expect.arrayContaining(['LICENSE', 'NOTICE']));
    if (!isGlobal) return;
    const manual = await run('man', ['--warnings', '-M', join(dir, 'share/man'), 'ipmievd']);
    expect(manual).toMatchObject({ stderr: '', stdout: expect.stringContaining('journalage') });
    expect(existsSync(join(dir, 'share/man/man1/ipmievctl.1'))).toBe(true);
  },
);

test('the manual page has every flag and option word of the help', async () => {
  const help = await run(process.execPath, [IPMIEVD, '-h']);
  const manual = await run('man', ['-l', join(ROOT, 'man/ipmievd.8')], {
    env: { ...process.env, LC_ALL: 'C' },
  });
  const names = [...(help.stdout + help.stderr).matchAll(/^ {2}(-[\w-]+|\w+=)/gm)].map((match) => match[1]);
  expect(names.length).toBeGreaterThan(30);
  expect(names.filter((name) => !manual.stdout.includes(` ${name}`))).toEqual([]);
});
