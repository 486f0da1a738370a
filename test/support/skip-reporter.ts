import { basename } from 'node:path';

const UNSTATED = 'they are long (DEDISP_TEST_LONG=1 runs them), filtered out, or need another machine';

/** Prints why tests were skipped, which Vitest's own reporter leaves out. */
export default class SkipReporter {
  onTestRunEnd(modules) {
    /** [reason] the file of each test. */
    const files = new Map();
    for (const { moduleId, children } of modules) {
      for (const test of children.allTests('skipped')) {
        const { note = UNSTATED } = test.result();
        files.set(note, [...(files.get(note) ?? []), basename(moduleId)]);
      }
    }
    for (const [reason, names] of files) {
      console.log(`Skipped ${names.length} in ${[...new Set(names)].sort().join(', ')}: ${reason}`);
    }
  }
}
