import { afterAll, describe } from 'vitest';
import { createCpuBackend } from '../../src/backends/cpu/backend.js';
import { backendSuite } from './suite.js';

const backends = [2, 1, 3, 5].map((threads) => createCpuBackend({ threads }));
afterAll(() => Promise.all(backends.map((backend) => backend.close())));

describe('the back-end suite', () => backendSuite(() => backends, { runs: 100 }));
