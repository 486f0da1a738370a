import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

/** For the checks that `npm test` leaves out, since they need a cluster or the registry. */
export default defineConfig({
  test: {
    ...base.test,
    env: {},
    include: ['test/**/*.check.ts'],
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
