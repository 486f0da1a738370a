import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ddplan } from '../../src/plan/ddplan.js';
import { planTable } from '../../src/plan/ddplan-table.js';
import { refusalFor } from '../../src/plan/plan.js';
import { HTRU_BAND } from './support.js';

const band = (centreMhz, bandwidthMhz, channels, tsampSeconds) => ({
  centreMhz,
  bandwidthMhz,
  channels,
  tsampSeconds,
});
const planOf = (band, options) => ddplan(band, { lowDm: 0, ...options }, refusalFor('test'));

// The rows are what PRESTO's DDplan.py printed.
test.each([
  [
    'HTRU',
    HTRU_BAND,
    { highDm: 1000 },
    `
    0.000    182.100    0.10       1    1821   0.7418
  182.100    316.300    0.20       2     671   0.1367
  316.300    536.200    0.30       4     733   0.07465
  536.200    995.700    0.50       8     919   0.04679
  995.700   1000.700    1.00      16       5   0.0001273`,
  ],
  [
    'a low frequency',
    band(350, 100, 4096, 81.92e-6),
    { highDm: 500 },
    `
    0.000     65.010    0.01       1    6501   0.7199
   65.010     88.510    0.01       2    2350   0.1301
   88.510    191.950    0.03       4    3448   0.09546
  191.950    351.700    0.05       8    3195   0.04423
  351.700    500.000    0.10      16    1483   0.01026`,
  ],
  [
    'sub-bands',
    HTRU_BAND,
    { highDm: 1000, subbands: 32 },
    `
    0.000    200.200    0.10       1    2.60    2002      26      77    0.7404
  200.200    361.400    0.20       2    5.20     806      26      31    0.149
  361.400    595.400    0.30       4    7.80     780      26      30    0.07212
  595.400   1011.400    0.50       8   13.00     832      26      32    0.03846`,
  ],
  [
    'a coarser resolution',
    band(1400, 96, 96, 72e-6),
    { highDm: 500, subbands: 32, resolutionSeconds: 5e-4 },
    `
    0.000    336.000    2.00       4   48.00     168      24       7    0.8235
  336.000    552.000    3.00       8   72.00      72      24       3    0.1765`,
  ],
  [
    'blocks of 2400',
    band(820, 200, 2048, 40.96e-6),
    { highDm: 300, blockLength: 2400 },
    `
    0.000    101.100    0.03       1    3370   0.7552
  101.100    163.300    0.05       2    1244   0.1394
  163.300    205.450    0.05       3     843   0.06297
  205.450    300.050    0.10       5     946   0.0424`,
  ],
  [
    'a coherent DM',
    band(1400, 800, 512, 10.24e-6),
    { lowDm: 100, highDm: 800, coherentDm: 300 },
    `
  100.000    308.630    0.01       1   20863   0.983
  308.630    311.440    0.01       2     281   0.00662
  311.440    325.540    0.03       4     470   0.005536
  325.540    346.290    0.05       8     415   0.002444
  346.290    392.290    0.10      16     460   0.001355
  392.290    484.490    0.20      32     461   0.0006788
  484.490    711.490    0.50      64     454   0.0003342
  711.490    800.490    1.00     128      89   3.276e-05`,
  ],
  [
    'a start that is scrunched, and a share of 5/64 that rounds to even',
    band(4500, 1406, 96, 10.24e-6),
    { lowDm: 56.7, highDm: 3056.7, subbands: 32, blockLength: 1000 },
    `
   56.700    186.700    1.00       8   26.00     130      26       5    0.651
  186.700    498.700    3.00      20   78.00     104      26       4    0.2083
  498.700    888.700    5.00      40  130.00      78      26       3    0.07812
  888.700   2188.700   10.00     100  260.00     130      26       5    0.05208
 2188.700   3748.700   30.00     200  780.00      52      26       2    0.01042`,
  ],
])("DDplan.py's table for %s", (_, band, options, rows) => {
  expect(planTable(planOf(band, options)).replace(/^.*/, '')).toBe(rows);
});

test('goes on doubling where DDplan.py runs out of factors', () => {
  const { passes } = planOf(band(150, 50, 64, 64e-6), { highDm: 100 });
  expect(passes.map((pass) => pass.downsample).slice(-4)).toEqual([256, 512, 1024, 2048]);
});

test('any plan covers its range with passes that meet, none empty, ever coarser', () => {
  const between = (min, max) => fc.double({ min, max, noNaN: true });
  const cases = fc.record({
    centreMhz: between(300, 9000),
    share: between(0.01, 0.9),
    channels: fc.integer({ min: 32, max: 2048 }),
    tsampSeconds: between(2e-5, 0.01),
    lowDm: fc.integer({ min: 0, max: 500 }),
    span: fc.integer({ min: 0, max: 2000 }),
    subbands: fc.constantFrom(undefined, 1, 32),
    blockLength: fc.constantFrom(1024, 2400, 1, 7),
  });
  const property = fc.property(cases, ({ centreMhz, share, channels, tsampSeconds, span, ...options }) => {
    const highDm = options.lowDm + span;
    const { passes } = planOf(band(centreMhz, share * centreMhz, channels, tsampSeconds), {
      ...options,
      highDm,
    });
    let [endDm, downsample] = [options.lowDm, 0];
    for (const pass of passes) {
      expect(pass.dms[0]).toBeCloseTo(endDm, 8);
      expect(pass.downsample).toBeGreaterThan(downsample);
      expect(pass.count % (pass.dmsPerCall ?? 1)).toBe(0);
      [endDm, downsample] = [pass.dms.at(-1) + pass.dmStep, pass.downsample];
    }
    expect(endDm).toBeGreaterThan(highDm - 1e-8);
  });
  fc.assert(property, { seed: 7, numRuns: 60 });
});
