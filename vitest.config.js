import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-setup.ts',
    setupFiles: 'test/support/equality.ts',
    include: ['test/**/*.test.ts'],
    reporters: ['default', './test/support/skip-reporter.ts'],
    // Dawn does not survive in worker threads.
    pool: 'forks',
    // A new process for each file would cost more than most files do. So a file must undo what it changes in the
    // process, and a helper module must register no hooks as it loads.
    isolate: false,
    // Many tests only wait for a child process, so no core is kept free.
    maxWorkers: Math.min(availableParallelism(), 8),
    // Node.js parses these certificates at every start, and no test here uses the network.
    env: { NODE_EXTRA_CA_CERTS: '' },
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
