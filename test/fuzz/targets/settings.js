// Command lines and config files. They are parsed, and nothing that they ask for is done.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { unlessRefused } from '../checks.js';
import { NeedsBmc, runCtl } from '../ctl.js';
import { mutatedText, mutatedWords, oneOf, savedText } from '../mutate.js';
import { ConfigError, loadSettings, parseTime, readCommandLine, readCtlCommandLine } from '../product.js';
import { scratchFile } from '../sandbox/files.js';

const ENVIRONMENT = { IPMI_PASSWORD: 'secret', IPMI_KGKEY: 'key', CREDENTIALS_DIRECTORY: process.cwd() };
const example = (name) => readFileSync(new URL(`../../../config/${name}`, import.meta.url), 'utf8');

const CONFIGS = [
  example('server.yaml'),
  example('crate.yaml'),
  example('fleet.yaml').replaceAll('480', '003'),
  `journalage: 12h
journalsize: 64M
syslog: [{ url: "udp://[::1]:514", rfc: 3164, facility: local1 }, "relp://logs?window=8&format=json"]
defaults: &shared { user: a, passwordenv: IPMI_PASSWORD, privilege: user+, kghex: "0x0a0b" }
hosts:
  - { <<: *shared, host: "bmc[1-2,7]:624", target: 0x82, channel: 7, clear: 80%, oemmap: map }
  - host: fe80::1%eth0
    passwordfile: $CREDENTIALS_DIRECTORY/password
    labels: { rack: "7" }
rules:
  - { match: { host: ["bmc[1-2]", "*"], sensor: Fan? }, severity: warn }
`,
  '{ "nodaemon": true, "timeout": "1.5s", "hosts": [{ "host": "192.0.2.7", "cipher": 17 }, "bmc2"] }',
].map((text) => text.replace(/(^| )#.*/gm, '').replace(/\n+/g, '\n'));

// prettier-ignore
const YAML_WORDS = [
  '&a ', '*a', '<<: ', '!!binary ', '!!set ', '!x ', '? ', '|\n', '>-\n', '---\n', '%YAML 1.1\n---\n', '~', '.inf', '.nan',
  '[]', '{}', '\n  ', '\n- ', '[1-99999999]', '[9-1]', '*/0', '1-99999999999', 'L', 'tls', '2026-01-01',
];

/** Every key that the schema has, so that a new one is fuzzed without being listed. */
const KEYS = [...new Set(example('ipmievd.schema.json').match(/(?<=")[a-z]+(?=": \{)/g))];
const yamlValue = fc.oneof(
  mutatedText(
    ['1', '0x20', '10s', 'on', 'a', '"a[1-2]"', '[a, 1]', '{ a: 1 }', '[{ name: a }]', '[[]]', '*/5 * * * *'],
    YAML_WORDS,
  ),
  oneOf(YAML_WORDS),
);

/** The YAML stays well-formed more often when a whole value is replaced, or a key is added beside it. */
const withOtherValue = fc
  .tuple(oneOf(CONFIGS), fc.noBias(fc.nat(999)), fc.option(oneOf(KEYS), { freq: 2 }), yamlValue)
  .map(([config, choice, newKey, value]) => {
    const lines = [...config.matchAll(/^([ -]*)(\w+): .*/gm)];
    if (lines.length === 0) return config;
    const { 0: line, 1: indent, 2: key, index } = lines[choice % lines.length];
    const start = newKey ? `${line}\n${' '.repeat(indent.length)}${newKey}` : indent + key;
    return `${config.slice(0, index)}${start}: ${value}${config.slice(index + line.length)}`;
  });

scratchFile('password', 'secret\n');
scratchFile('map', '# empty\n');
scratchFile('fleet.yaml', CONFIGS[2]);

function assertNumbersAreFinite(value) {
  if (typeof value === 'number') assert(Number.isFinite(value), `${value} is among the settings`);
  else if (typeof value === 'object' && value) Object.values(value).forEach(assertNumbersAreFinite);
}

async function load(argv) {
  const { source } = await readCommandLine(argv, ENVIRONMENT);
  // It reaches the detached daemon as JSON.
  const settings = source && (await loadSettings(JSON.parse(JSON.stringify(source)), ENVIRONMENT));
  assertNumbersAreFinite(settings);
  return settings;
}

export const configFile = {
  input: fc.oneof(
    withOtherValue,
    mutatedText(CONFIGS, [...KEYS, ...YAML_WORDS]),
    savedText(mutatedText(CONFIGS)),
  ),
  refusals: [ConfigError],
  async check(content) {
    const { hosts } = await load(['--config', scratchFile('config.yaml', content)]);
    assert(hosts.length > 0, 'it watches nothing');
    assert.equal(new Set(hosts.map(({ key }) => key)).size, hosts.length, 'two hosts share their state');
  },
};

const CONNECTIONS = [
  '-I lanplus -H bmc1:624 -U admin -P secret -C 17 -L user+ -y 0x0a0b -N 1.5 -R 3 -4',
  '-Ilan -H [::1]:623 -p 623 -f password -A md5 -o supermicro -t 0x14 -b 7 -T 0x82 -B 0 -l 1 -m 0x20 -vv',
  '-H fe80::1%eth0 -E -K -O map -S sdr -cZ',
  '--config fleet.yaml -H node002',
];

export const commandLine = {
  input: mutatedWords([
    ...CONNECTIONS.map((flags) => `${flags} sel timeout=5s nodaemon`),
    '-d 1 open daemon pidfile=pid statedir=~/state clear=80% from=start --journalage 2d --journalsize=1.5G',
    'sel metrics=:9623 facility=local1 format=json severity=notice --no-daemon --check',
    'sel syslog=udp://[::1]:514?rfc=3164 syslog=off --syslog relp://logs/?window=8&format=csv syslog=unix:///a%20b',
    'sel syslog=tls://logs:6514?servername=logs.example.org',
  ]),
  refusals: [ConfigError],
  check: load,
};

export const secretFile = {
  input: fc.record({
    content: savedText(
      mutatedText([
        ' secret\tnote\r\nmore\n',
        '-----BEGIN CERTIFICATE-----\nMIIB\n-----END CERTIFICATE-----\n',
      ]),
    ),
    word: oneOf([
      '-fsecret',
      '-fsecret',
      'syslog=tls://logs?ca=secret',
      'syslog=tls://logs?cert=secret&key=secret',
    ]),
  }),
  refusals: [ConfigError],
  async check({ content, word }) {
    scratchFile('secret', content);
    const [{ connection }] = (await load(['-I', 'lanplus', '-H', 'bmc1', word, 'sel'])).hosts;
    assert(Buffer.from(connection.password).length <= 20, 'the password does not fit the protocol');
  },
};

export const ctlFlags = {
  input: mutatedWords(CONNECTIONS.map((flags) => `${flags} --json --statedir=state sel list -5 --width 8`)),
  refusals: [ConfigError],
  async check(argv) {
    const line = readCtlCommandLine(argv, ENVIRONMENT);
    await line.statedir();
    line.oemMap();
    assertNumbersAreFinite(await line.host());
  },
};

// prettier-ignore
const FORMS = {
  sel: ['list last 5', 'get 0x1a 2', 'delete 1', 'time set 01/15/2026 01:02:03 PM', 'time set 2026-01-15T01:02:03Z'],
  sdr: ['list full', 'type 0x01', 'type Power Supply', 'entity 3.1', 'get Fan1'],
  sensor: ['thresh Fan1 lcr 1.5', 'thresh Fan1 upper 1 2 3', 'reading Fan1'],
  event: ['1', 'Fan1 lcr deassert'],
  mc: ['guid smbios', 'setenables system_event_log=on', 'reset cold'],
  chassis: ['identify 15', 'power cycle'],
  fru: ['print 1'],
  raw: ['0x06 1 0377', 'app 0x01'],
  i2c: ['bus=1 chan=2 0xa0 4 0x00'],
  dtc: ['read 0x09 --width 16 --count=2', 'write 8 1 --bridge single --access nat'],
  decode: ['0100c1257d93650200000a0007000000', '0x01,00h,02 25-7d-93-65 20:00 04 01 04 01 59 32 2f'],
};

/** A command ends where it would first need the BMC. Those that need none to act are left out. */
export const ctlWords = {
  input: fc.oneof(
    ...Object.entries(FORMS).map(([name, forms]) => mutatedWords(forms).map((words) => [name, ...words])),
  ),
  refusals: [ConfigError],
  // The program makes a warning safe to show, after the command has passed it on.
  check: (words) => unlessRefused([NeedsBmc], () => runCtl(words, { warn: () => undefined })),
};

export const historyTime = {
  input: fc.tuple(
    mutatedText(['2026-03-04', '2026-03-04T05:06:07.8+01:00', '2026-03-04 05:06Z', '1.5h', 'now']),
    fc.boolean(),
  ),
  refusals: [ConfigError],
  check: ([text, utc]) => assert(!Number.isNaN(new Date(parseTime(text, '--since', utc)).getTime())),
};
