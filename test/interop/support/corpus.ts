// Dumps of real BMCs. They are kept beside the repository, so a clone may lack them.
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { TestRunner } from 'vitest';
import { ROOT } from '../../support/process.js';

const pathOf = (name: string) => resolve(ROOT, '../shared/corpus', name);

export const inCorpus = (name: string) => existsSync(pathOf(name));

/** If the file is missing, this names it and skips the running test. With CI set, the test fails. */
export function readCorpus(name: string) {
  if (!inCorpus(name) && !process.env.CI) {
    const test = TestRunner.getCurrentTest();
    process.stderr.write(`Skipped for lack of ${pathOf(name)}: ${test?.name}\n`);
    test?.context.skip();
  }
  return readFileSync(pathOf(name));
}
