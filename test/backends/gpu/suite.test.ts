import { afterAll, beforeAll } from 'vitest';
import { describeOnGpu, gpuBackend, RUNS } from '../../support/gpu.js';
import { IS_LONG } from '../../support/long.js';
import { backendSuite } from '../suite.js';

const WEBGPU_DEFAULTS = { bufferBytes: 2 ** 27, groupThreads: 128, groupBytes: 16384 };

const VARIANTS = {
  'default settings': {},
  'the cached kernel alone, at the default limits': {
    kernel: 'sum-cached',
    settings: { words: 1, threads: 16, rows: 2 },
    limits: WEBGPU_DEFAULTS,
  },
  'the tiled kernel alone, on two devices, far below the default limits': {
    kernel: 'sum-tiled',
    settings: { words: 1, rows: 2, threads: 16, tiledTerms: 4, spreadWords: 8, blockSamples: 2048 },
    limits: { ...WEBGPU_DEFAULTS, bufferBytes: 2 ** 19, groupsPerDimension: 5, additionsAtOnce: 2 ** 16 },
    devices: 2,
    threads: 2,
  },
};

describeOnGpu.each(Object.entries(VARIANTS).map(([name, variant], index) => [name, variant, index]))(
  'the back-end suite with %s',
  (_, variant, index) => {
    const backends = [];
    beforeAll(async () => void backends.push(await gpuBackend(variant)));
    afterAll(() => backends[0].close());
    backendSuite(() => backends, { runs: RUNS, seed: 1 + index, hasExtremes: index === 0 || IS_LONG });
  },
);
