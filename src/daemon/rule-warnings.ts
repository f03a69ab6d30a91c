import { quote } from '../config/errors.js';
import { compilePatterns } from '../config/outputs/rules.js';
import type { Rule } from '../config/settings.js';
import { nearest } from '../config/values/suggest.js';
import { SENSOR_TYPES } from '../decode/tables/names.js';
import { PICMG_SENSOR_TYPES } from '../decode/tables/picmg.js';

const TYPES = [...Object.values(SENSOR_TYPES), ...Object.values(PICMG_SENSOR_TYPES), 'Unknown'];

/** A misspelt sensor type would leave its rule silently idle. */
export function ruleWarnings(rules: readonly Rule[]): string[] {
  return rules.flatMap(({ match }, index) =>
    (match.sensortype ?? [])
      .filter((pattern) => !TYPES.some(compilePatterns([pattern])))
      .map((pattern) => {
        const close = nearest(pattern, TYPES);
        const remedy = close ? `did you mean "${close}"?` : '"ipmievctl sdr type list" shows them';
        return `rule ${index + 1}: no sensor type matches ${quote(pattern)}; ${remedy}`;
      }),
  );
}
