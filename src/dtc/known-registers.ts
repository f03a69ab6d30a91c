interface KnownRegister {
  readonly name: string;
  readonly register: number;
  /** How many registers it takes; 1 unless given. */
  readonly bytes?: number;
  /** Names by bit number. */
  readonly bits?: Readonly<Record<number, string>>;
}

/** The registers of the May 2010 firmware. */
export const KNOWN_REGISTERS: readonly KnownRegister[] = [
  { name: 'Board version', register: 0x01 },
  { name: 'FPGA version', register: 0x03 },
  { name: 'FPGA status', register: 0x07, bits: { 0: 'DONE', 1: 'INIT_B' } },
  { name: 'Command', register: 0x08 },
  { name: 'Clock enables 1-8', register: 0x09 },
  { name: 'Clock enables 9-12', register: 0x0a },
  { name: 'Serial number', register: 0x0b },
  { name: 'Die temperature', register: 0x0c },
  { name: 'Configuration CRC', register: 0x0d, bytes: 3 },
];
