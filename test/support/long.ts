import { test } from 'vitest';

/** `.ci/run` sets DEDISP_TEST_LONG, and so runs what would make `npm test` slow. */
export const IS_LONG = Boolean(process.env.DEDISP_TEST_LONG);

/** A number of random cases, or any other size of a test: the first in `npm test`, the second in `.ci/run`. */
export function runs(quick, long = 10 * quick) {
  return IS_LONG ? long : quick;
}

/** A `test` that only `.ci/run` runs. */
export const longTest = test.runIf(IS_LONG);
