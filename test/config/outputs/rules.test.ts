import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileRules } from '../../../src/config/outputs/rules.js';
import type { Fields, Finding } from '../../../src/decode/event.js';
import { configOf } from '../support.js';

const finding = (fields: Fields, kind: Finding['kind'] = 'sel'): Finding => ({
  kind,
  severity: 'warning',
  text: '',
  fields,
});

test('the first rule whose keys all match decides', async () => {
  const { rules } = await configOf(`rules:
  - { match: { host: "db[01-03]" }, drop: false }
  - { match: { sensortype: session audit }, drop: true }
  - { match: { sensor: ["PS? Status", die-*], severity: warning }, severity: crit }
  - { match: { direction: Deasserted, kind: sel }, severity: notice }`);
  const judge = compileRules(rules);
  expect(judge('db02', finding({ sensortype: 'Session Audit' }))).toBe('warning');
  expect(judge('db04', finding({ sensortype: 'Session Audit' }))).toBe('drop');
  expect(judge('a', finding({ sensor: 'PS1 Status', direction: 'deasserted' }))).toBe('crit');
  expect(judge('a', finding({ sensor: 'PS12 Status', direction: 'deasserted' }))).toBe('notice');
  expect(judge('a', finding({ watch: 'die-temperature' }, 'dtc'))).toBe('crit');
  expect(judge('a', finding({}, 'status'))).toBe('warning');
});

test('wildcards agree with regular expressions, and other characters are plain', () => {
  fc.assert(
    fc.property(fc.stringMatching(/^[a.*?]{1,6}$/), fc.stringMatching(/^[ab.*]{0,6}$/), (glob, sensor) => {
      const pattern = glob.replaceAll('.', '\\.').replaceAll('?', '.').replaceAll('*', '.*');
      const verdict = compileRules([{ match: { sensor: [glob] }, drop: true }])('a', finding({ sensor }));
      expect(verdict === 'drop').toBe(new RegExp(`^${pattern}$`).test(sensor));
    }),
    { numRuns: 2000 },
  );
});
