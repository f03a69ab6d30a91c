export { readCommandLine, type Invocation } from './command-line.js';
export { ConfigError } from './errors.js';
export type { Source } from './flags.js';
export { loadSettings } from './load.js';
