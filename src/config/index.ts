export { readCommandLine, type Invocation } from './command-line/command-line.js';
export { ConfigError } from './errors.js';
export type { Source } from './command-line/flags.js';
export { loadSettings } from './load.js';
