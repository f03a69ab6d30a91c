// What event data 2 and 3 can hold (IPMI 2.0, table 42-3). The first four lists are in ipmitool's words.

export const FIRMWARE_ERRORS = [
  'Unspecified',
  'No system memory installed',
  'No usable system memory',
  'Unrecoverable IDE device failure',
  'Unrecoverable system-board failure',
  'Unrecoverable diskette failure',
  'Unrecoverable hard-disk controller failure',
  'Unrecoverable PS/2 or USB keyboard failure',
  'Removable boot media not found',
  'Unrecoverable video controller failure',
  'No video device selected',
  'BIOS corruption detected',
  'CPU voltage mismatch',
  'CPU speed mismatch failure',
];

export const FIRMWARE_STEPS = [
  'Unspecified',
  'Memory initialization',
  'Hard-disk initialization',
  'Secondary CPU Initialization',
  'User authentication',
  'User-initiated system setup',
  'USB resource configuration',
  'PCI resource configuration',
  'Option ROM initialization',
  'Video initialization',
  'Cache initialization',
  'SMBus initialization',
  'Keyboard controller initialization',
  'Management controller initialization',
  'Docking station attachment',
  'Enabling docking station',
  'Docking station ejection',
  'Disabling docking station',
  'Calling operating system wake-up vector',
  'System boot initiated',
  'Motherboard initialization',
  'reserved',
  'Floppy initialization',
  'Keyboard test',
  'Pointing device test',
  'Primary CPU initialization',
];

export const POWER_SUPPLY_ERRORS = [
  'Vendor Mismatch',
  'Revision Mismatch',
  'Processor Missing',
  'Power Supply Rating Mismatch',
  'Voltage Rating Mismatch',
];

export const VERSION_CHANGES = [
  undefined,
  'Mngmt Ctrl Dev Id',
  'Mngmt Ctrl Firm Rev',
  'Mngmt Ctrl Dev Rev',
  'Mngmt Ctrl Manuf Id',
  'Mngmt Ctrl IPMI Vers',
  'Mngmt Ctrl Aux Firm Id',
  'Mngmt Ctrl Firm Boot Block',
  'Mngmt Ctrl Other',
  'BIOS/EFI change',
  'SMBIOS change',
  'O/S change',
  'O/S loader change',
  'Service Diag change',
  'Mngmt SW agent change',
  'Mngmt SW App change',
  'Mngmt SW Middle',
  'Prog HW Change (FPGA)',
  'board/FRU module change',
  'board/FRU component change',
  'board/FRU replace equ ver',
  'board/FRU replace new ver',
  'board/FRU replace old ver',
  'board/FRU HW conf change',
];

export const WATCHDOG_INTERRUPTS = ['no', 'SMI', 'NMI', 'messaging'];

export const WATCHDOG_TIMERS = [undefined, 'BIOS FRB2', 'BIOS/POST', 'OS Load', 'SMS/OS', 'OEM'];

export const SLOT_TYPES = [
  'PCI',
  'drive array',
  'external peripheral connector',
  'docking',
  'internal expansion',
  'entity',
  'AdvancedTCA',
  'DIMM',
  'fan',
  'PCI Express',
  'SCSI',
  'SATA/SAS',
  'USB',
];

/** Table 28-11. */
export const RESTART_CAUSES = [
  'unknown',
  'chassis control command',
  'reset button',
  'power button',
  'watchdog expiration',
  'OEM',
  'power restore policy always-on',
  'power restore policy previous-state',
  'PEF reset',
  'PEF power cycle',
  'soft reset',
  'RTC wake-up',
];

/** By bit. */
export const PEF_ACTIONS = [
  'alert',
  'power off',
  'reset',
  'power cycle',
  'OEM action',
  'diagnostic interrupt',
];

export const AUXILIARY_LOG_ACTIONS = [
  'entry added',
  'entry added for an event with no IPMI equivalent',
  'entry added along with SEL entries',
  'log cleared',
  'log disabled',
  'log enabled',
];

export const AUXILIARY_LOGS = ['MCA log', 'OEM log 1', 'OEM log 2'];

export const ACPI_STATES = [
  'S0/G0',
  'S1',
  'S2',
  'S3',
  'S4',
  'S5/G2',
  'S4/S5',
  'G3',
  'S1/S2/S3',
  'G1',
  'S5 by override',
  'legacy on',
  'legacy off',
];

export const SESSION_ENDS = [undefined, 'closed by command', 'timed out', 'closed by a configuration change'];

export const FRU_STATE_CAUSES = [
  'normal state change',
  'commanded by software',
  'operator changed the handle',
  'operator pressed the hot swap button',
  'programmatic action of the FRU',
  'communication lost',
  'communication lost by a local failure',
  'unexpected extraction',
  'operator intervention',
  'unable to compute the IPMB address',
  'unexpected deactivation',
];
