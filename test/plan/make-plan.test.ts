import { describe, expect, test } from 'vitest';
import { UsageError } from '../../src/errors.js';
import { setupOf } from '../../src/plan/band.js';
import { HTRU, HTRU_BAND, planned } from './support.js';

describe('exact trials', () => {
  test.each([
    ['30', [30]],
    ['10,20.5,3', [3, 10, 20.5]],
    ['0:0.3:0.1', [0, 0.1, 0.2, 0.3]],
    ['0:1:0.4', [0, 0.4, 0.8]],
    ['56.7:56.703:1e-3', [56.7, 56.701, 56.702, 56.703]],
    ['5:5:1', [5]],
    [12.5, [12.5]],
    [
      [2, 1],
      [1, 2],
    ],
  ])('--dm %s', (dm, dms) => {
    expect(planned({ dm })).toMatchObject({
      dms,
      passes: [{ downsample: 1, count: dms.length }],
      warnings: [],
    });
  });

  test('take any downsampling, and a repeated one is done once', () => {
    expect(planned({ dm: '1,2,2', downsample: 7 })).toMatchObject({
      passes: [{ dms: [1, 2], downsample: 7 }],
      warnings: [expect.stringContaining('only 2 of the 3')],
    });
  });
});

describe('a range', () => {
  test("gets DDplan's 4149 trials for HTRU, in either band order, with or without scrunching", () => {
    const { dms, passes } = planned({ dm: '0:1000' });
    expect([dms.length, dms[1821], dms.at(-1)]).toEqual([4149, 182.1, 999.7]);
    expect(
      planned({ dm: '0-1000' }, { ...HTRU, frequenciesMhz: HTRU.frequenciesMhz.toReversed() }).passes,
    ).toEqual(passes);
    expect(planned({ dm: '0:1000', scrunch: false }).passes).toEqual(
      passes.map((pass) => ({ ...pass, downsample: 1 })),
    );
    expect(planned({ dm: '0:1000', subbands: 32 }).dms).toHaveLength(4420);
  });

  test("gets Heimdall's 1197 trials for HTRU, and its scrunching", () => {
    const { dms, passes } = planned({ dm: '0:1000', tolerance: 1.25 });
    expect([dms.length, dms[1].toFixed(5), dms[2].toFixed(5), dms.at(-1).toFixed(2)]).toEqual([
      1197,
      '0.18001',
      '0.36001',
      '1001.48',
    ]);
    expect(passes.map((pass) => [Math.round(pass.lowDm), pass.downsample])).toEqual([
      [0, 1],
      [109, 2],
      [231, 4],
      [468, 8],
      [942, 16],
    ]);
    expect(planned({ dm: '0:1000', tolerance: 1.25, scrunch: false }).passes).toMatchObject([
      { dms, downsample: 1 },
    ]);
  });

  test("each of Heimdall's steps widens a pulse by the tolerance", () => {
    const { dms } = planned({ dm: '20:400', tolerance: 1.1 });
    const channelMicroseconds = (8.3 * (400 / 1024)) / 1.382 ** 3;
    const width = (dm, error) =>
      Math.hypot(64, 40, channelMicroseconds * dm, (channelMicroseconds * 1024 * error) / 4);
    for (const [trial, next] of dms.slice(1).entries()) {
      expect(width(next, next - dms[trial]) / width(dms[trial], 0)).toBeCloseTo(1.1, 9);
    }
  });

  test("warns where Heimdall's rule scrunches too much", () => {
    const { warnings } = planned({ dm: '0:500', tolerance: 1.25 }, setupOf({ ...HTRU_BAND, channels: 4096 }));
    expect(warnings).toEqual([expect.stringContaining('--no-scrunch')]);
  });
});

test.each([
  [{}, 'no trials are given'],
  [{ dm: '1', dmFile: 'a' }, '--dm and --dm-file each give the trials'],
  [{ dm: '' }, 'is not a number'],
  [{ dm: '0x10' }, "'0x10' is not a number"],
  [{ dm: '-5' }, 'cannot be negative'],
  [{ dm: [Number.NaN] }, 'must be a number'],
  [{ dm: [] }, 'no DM is given'],
  [{ dm: '100:0' }, 'runs backwards'],
  [{ dm: '0:10:0' }, 'step must be above 0'],
  [{ dm: '0:10:0,5' }, 'no commas'],
  [{ dm: '56,7' }, 'one number or a list'],
  [{ dm: '1,000' }, 'one number or a list'],
  [{ dm: '0:1e9' }, 'up to 1000000'],
  [{ dm: '0:1000:1e-12' }, 'more than the 1000000 trials'],
  [{ dm: '0:1000:1e-320' }, 'more than the 1000000 trials'],
  [{ dm: '0:1000', tolerance: 1 }, '--tolerance must be above 1'],
  [{ dm: '0:1000', tolerance: 1.25, subbands: 32 }, 'use only one'],
  [{ dm: '0:1000', downsample: 2 }, '--downsample cannot'],
  [{ dm: '30', tolerance: 1.25 }, 'use it with --dm LO:HI'],
  [{ dm: '30', downsample: 1.5 }, 'whole number'],
  [{ dm: '30', dmConstant: 4.148808 }, 'such as 4148.808'],
])('%j is wrong usage', (options, message) => {
  expect(() => planned(options)).toThrow(
    expect.objectContaining({ name: UsageError.name, message: expect.stringContaining(message) }),
  );
});

test('too many trials for this band are refused, but are no wrong usage', () => {
  expect(() => planned({ dm: '0:1000', tolerance: 1 + 1e-12 })).toThrow(
    expect.objectContaining({
      name: 'DedispError',
      message: expect.stringContaining('more than the 1000000'),
    }),
  );
});
