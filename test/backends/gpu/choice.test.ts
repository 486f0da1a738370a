import { afterEach, describe, expect, test, vi } from 'vitest';
import { gpuSavingSeconds, guessedCores } from '../../../src/backends/auto.js';
import { chooseAdapters } from '../../../src/backends/gpu/adapters.js';
import { loadFailure } from '../../../src/backends/gpu/dawn.js';
import { objectionTo } from '../../../src/backends/gpu/ownership.js';
import { recordingLog } from '../../support/log.js';
import { layoutOf } from '../../support/series.js';

const card = (name, isSoftware = false) => ({
  api: 'vulkan',
  name,
  driver: '',
  isSoftware,
  isReachable: true,
});
const cards = (count) => [...Array(count).fill(card('NVIDIA A100')), card('llvmpipe', true)];
const JOB = { SLURM_JOB_ID: '7' };
afterEach(() => vi.unstubAllEnvs());

describe('a GPU is used', () => {
  test.each([
    ['on a workstation', 2, {}],
    ['where the variable lists them all', 2, { CUDA_VISIBLE_DEVICES: '1,0' }],
    ['where Slurm hides the others', 1, { ...JOB, SLURM_JOB_GPUS: '3', CUDA_VISIBLE_DEVICES: '0' }],
    ['by its UUID', 1, { ...JOB, SLURM_GPUS_ON_NODE: '1', CUDA_VISIBLE_DEVICES: 'GPU-8932f937' }],
    ['where the job has them all', 4, { ...JOB, SLURM_JOB_GPUS: '0,1,2,3', ROCR_VISIBLE_DEVICES: '0,1,2,3' }],
  ])('%s', (_, count, env) => expect(objectionTo(cards(count), env)).toBeUndefined());
});

describe('a GPU is left alone', () => {
  test.each([
    ['by a job without one', 1, JOB, 'has no GPU'],
    ['by a job that only inherited the variable', 1, { ...JOB, CUDA_VISIBLE_DEVICES: '0' }, 'has no GPU'],
    ['by a job with one of four', 4, { ...JOB, SLURM_JOB_GPUS: '0', CUDA_VISIBLE_DEVICES: '0' }, 'sees 4'],
    [
      'by a step with one of its job’s two',
      2,
      { ...JOB, SLURM_JOB_GPUS: '0,1', SLURM_STEP_GPUS: '1' },
      'has 1',
    ],
    [
      'where the job’s own has no Vulkan',
      1,
      { ...JOB, SLURM_JOB_GPUS: '1', ROCR_VISIBLE_DEVICES: '1' },
      'is "1"',
    ],
    ['for a MIG slice', 1, { ...JOB, SLURM_JOB_GPUS: '0', CUDA_VISIBLE_DEVICES: 'MIG-4b5c' }, 'MIG'],
    ['where the user hid it', 1, { CUDA_VISIBLE_DEVICES: '' }, 'is ""'],
  ])('%s', (_, count, env, reason) => expect(objectionTo(cards(count), env).reason).toContain(reason));

  test('in a Slurm job even if it is asked for, which a software adapter is not', () => {
    const { log } = recordingLog();
    const survey = { adapters: cards(4), problems: [] };
    vi.stubEnv('SLURM_JOB_ID', '7');
    vi.stubEnv('SLURM_JOB_GPUS', undefined);
    expect(() => chooseAdapters(survey, undefined, log)).toThrow('ask for one with --gpus=1');
    vi.stubEnv('SLURM_JOB_GPUS', '2');
    expect(() => chooseAdapters(survey, [0], log)).toThrow('ConstrainDevices=yes');
    expect(chooseAdapters(survey, [4], log)).toEqual([survey.adapters[4]]);
  });
});

describe('auto', () => {
  /** 60 s of HTRU data. */
  const jobOf = (trials, termsPerTrial) => {
    const stage = { sources: new Int32Array(trials * termsPerTrial) };
    const passes = [{ downsample: 1, trials: new Int32Array(trials), schedule: { stages: [stage] } }];
    return { layout: layoutOf('u2', 1024), passes, spectra: 937500 };
  };
  const [FILES, SEARCH] = [[{}], [{ deviceModule: 'detector' }]];

  test('saves less than a GPU takes to start on one DM, however fast the device', () => {
    expect(gpuSavingSeconds(jobOf(1, 1024), FILES, 2, Infinity)).toBeLessThan(1);
  });

  test('sends a search to a fast device, but not to one that is slower than the cores', () => {
    expect(gpuSavingSeconds(jobOf(2400, 50), SEARCH, 4, 32)).toBeGreaterThan(1);
    expect(gpuSavingSeconds(jobOf(2400, 50), SEARCH, 4, 2)).toBeLessThan(0);
    expect(gpuSavingSeconds(jobOf(2400, 50), SEARCH, 64, 32)).toBeLessThan(0);
  });

  test('counts the read-back of time series, which only exact sums repay on many cores', () => {
    expect(gpuSavingSeconds(jobOf(2400, 50), FILES, 8, 100)).toBeLessThan(0);
    expect(gpuSavingSeconds(jobOf(2400, 1024), FILES, 8, 100)).toBeGreaterThan(1);
  });

  test('expects little of an integrated GPU', () => {
    const integrated = [
      'Intel(R) UHD Graphics 620',
      'Intel(R) Iris(R) Xe Graphics',
      'AMD Radeon Graphics (RADV RENOIR)',
      'Mali-G610',
    ];
    const discrete = [
      'NVIDIA GeForce RTX 4070',
      'AMD Radeon RX 7900 XTX',
      'Intel(R) Arc(tm) A770 Graphics (DG2)',
    ];
    expect([...integrated, ...discrete].map((name) => guessedCores({ name }))).toEqual([
      2, 2, 2, 2, 32, 32, 32,
    ]);
  });
});

test.each([
  [
    "/lib64/libc.so.6: version `GLIBC_2.34' not found (required by dawn.node)",
    /GLIBC_2.34.*C library.*container/,
  ],
  ["/lib64/libstdc++.so.6: version `GLIBCXX_3.4.30' not found", /GLIBCXX_3.4.30.*GCC 12.*LD_LIBRARY_PATH/],
  [
    'dlopen(dawn.node): Symbol not found: _x\n  Referenced from: dawn.node (built for macOS 26.0)',
    /needs macOS 26/,
  ],
])('a system that is too old for Dawn is not sent for a driver: %s', (message, cure) => {
  const choose = () =>
    chooseAdapters({ adapters: [], problems: [loadFailure(message)] }, undefined, recordingLog().log);
  expect(choose).toThrow(cure);
  expect(choose).not.toThrow('install');
});
