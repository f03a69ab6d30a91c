function withChecksum(bytes: readonly number[]): number[] {
  return [...bytes, -bytes.reduce((sum, byte) => sum + byte, 0) & 0xff];
}

function area(fixed: readonly number[], fields: readonly string[]): number[] {
  const texts = fields.flatMap((text) => [0xc0 | text.length, ...Buffer.from(text, 'latin1')]);
  const body = [...fixed, ...texts, 0xc1];
  const blocks = Math.ceil((body.length + 3) / 8);
  return withChecksum([0x01, blocks, ...body, ...Buffer.alloc(blocks * 8 - body.length - 3)]);
}

const RACK_MOUNT = 0x17;
const ENGLISH = 0;
/** Noon on 2024-01-15, in minutes since 1996. */
const MADE = [0x70, 0x08, 0xe1];

const chassis = area([RACK_MOUNT], ['SIM-1U', 'C0001']);
const board = area([ENGLISH, ...MADE], ['ipmievd', 'Simulated board', 'B0001', 'SIM-MB', '']);
const product = area([ENGLISH], ['ipmievd', 'Simulated server', 'SIM-1', '1.0', 'P0001', '', '']);
const boardAt = 1 + chassis.length / 8;

/** Chassis, board and product areas (Platform Management FRU Information Storage Definition 1.0). */
export const SERVER_FRU: Buffer = Buffer.from([
  ...withChecksum([0x01, 0, 1, boardAt, boardAt + board.length / 8, 0, 0]),
  ...chassis,
  ...board,
  ...product,
]);
