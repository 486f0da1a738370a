import { afterAll, describe } from 'vitest';
import { createCpuBackend } from '../../src/backends/cpu/backend.js';
import { WorkerPool } from '../../src/workers/pool.js';
import { runs } from '../support/long.js';
import { backendSuite } from './suite.js';

const pools = [2, 1, 3, 5].map((threads) => new WorkerPool(threads));
const backends = pools.map(createCpuBackend);
afterAll(() => Promise.all(pools.map((pool) => pool.close())));

describe('the back-end suite', () => backendSuite(() => backends, { runs: runs(40, 400) }));
