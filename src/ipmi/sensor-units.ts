/** IPMI 2.0, 43.1, units 1 to 3. */
export interface Units {
  readonly percentage: boolean;
  /** 0 none, 1 base / modifier, 2 base * modifier. */
  readonly relation: number;
  /** 0 none, then per microsecond, millisecond, second, minute, hour and day. */
  readonly rate: number;
  readonly base: number;
  readonly modifier: number;
}

/** IPMI 2.0, table 43-15, in ipmitool's spelling. */
// prettier-ignore
const UNIT_NAMES = [
  'unspecified', 'degrees C', 'degrees F', 'degrees K', 'Volts', 'Amps', 'Watts', 'Joules', 'Coulombs', 'VA',
  'Nits', 'lumen', 'lux', 'Candela', 'kPa', 'PSI', 'Newton', 'CFM', 'RPM', 'Hz',
  'microsecond', 'millisecond', 'second', 'minute', 'hour', 'day', 'week', 'mil', 'inches', 'feet',
  'cu in', 'cu feet', 'mm', 'cm', 'm', 'cu cm', 'cu m', 'liters', 'fluid ounce', 'radians',
  'steradians', 'revolutions', 'cycles', 'gravities', 'ounce', 'pound', 'ft-lb', 'oz-in', 'gauss', 'gilberts',
  'henry', 'millihenry', 'farad', 'microfarad', 'ohms', 'siemens', 'mole', 'becquerel', 'PPM', 'reserved',
  'Decibels', 'DbA', 'DbC', 'gray', 'sievert', 'color temp deg K', 'bit', 'kilobit', 'megabit', 'gigabit',
  'byte', 'kilobyte', 'megabyte', 'gigabyte', 'word', 'dword', 'qword', 'line', 'hit', 'miss',
  'retry', 'reset', 'overflow', 'underrun', 'collision', 'packets', 'messages', 'characters', 'error',
  'correctable error', 'uncorrectable error', 'fatal error', 'grams',
];

const MICROSECOND = 20;

function unitName(code: number): string {
  return UNIT_NAMES[code] ?? 'invalid';
}

/** As ipmitool writes it, which leaves the rate out. */
export function unitText({ percentage, relation, base, modifier }: Units): string {
  const name = (percentage ? '% ' : '') + unitName(base);
  if (relation === 1) return `${name}/${unitName(modifier)}`;
  if (relation === 2) return `${name}*${unitName(modifier)}`;
  return percentage && base === 0 ? 'percent' : name;
}

/** Such as "per minute"; undefined when the reading is not a rate. */
export function rateText({ rate }: Units): string | undefined {
  return rate >= 1 && rate <= 6 ? `per ${unitName(MICROSECOND + rate - 1)}` : undefined;
}
