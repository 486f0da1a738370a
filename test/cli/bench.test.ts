import { expect, test } from 'vitest';
import { modelledSpeedUp } from '../../src/bench/model.js';
import { dedisp } from '../support/cli.js';
import { longTest } from '../support/long.js';

test('bench counts the work that it timed', () => {
  const { stdout } = dedisp(['bench', 'vla', '--duration', '50', '--dm', '0', '--backend', 'cpu', '--json']);
  const measured = JSON.parse(stdout);
  // 50 s are 10000 spectra of 256 channels, and DM 0 loses none.
  expect(measured).toMatchObject({ setup: 'vla', trials: 1, algorithms: ['direct'], planeBytes: 40000 });
  expect(measured.equivalentAdditionsPerSecond * measured.runSeconds).toBeCloseTo(2_560_000, 3);
  expect(measured.timesRealTime).toBeCloseTo(50 / (measured.planSeconds + measured.runSeconds));
  expect(Object.keys(measured.stepSeconds)).toEqual(['read', 'unpack', 'sum', 'convert', 'output']);
  expect(measured.serialShare).toBeGreaterThan(0);
  expect(Object.keys(measured.modelledSpeedUps)).toEqual(['8', '32', '64']);
});

test('bench prints a table for each set-up, and names those that it knows', () => {
  const { stdout } = dedisp([
    'bench',
    'askap',
    'utmost',
    '--duration',
    '8',
    '--dm',
    '0:50',
    '--search',
    '--no-model',
  ]);
  expect(stdout.match(/^set-up +\w+|^× real time/gm)).toHaveLength(4);
  const { status, stderr } = dedisp(['bench', 'ska']);
  expect(status).toBe(2);
  expect(stderr).toContain('chime');
});

test('the model overlaps lists unless one waits for another', () => {
  const list = (changes) => ({
    mainSeconds: 1,
    after: -1,
    isAfterAll: false,
    taskSeconds: [4, 4],
    ...changes,
  });
  // 18 s of work. On four threads the lists run from 1 to 5 and from 2 to 6 s; in turn, the second ends at 10 s.
  expect(modelledSpeedUp([list(), list()], 4)).toBe(18 / 6);
  expect(modelledSpeedUp([list(), list()], 2)).toBe(18 / 9);
  expect(modelledSpeedUp([list({ threads: 2 }), list({ threads: 2 })], 4)).toBe(18 / 9);
  expect(modelledSpeedUp([list(), list({ after: 0 })], 4)).toBe(18 / 10);
  expect(modelledSpeedUp([list(), list({ isAfterAll: true })], 4)).toBe(18 / 10);
});

longTest("bench searches Magro's set-up from its voltages", () => {
  const { stdout } = dedisp(['bench', 'magro-voltages', '--duration', '0.5', '--no-model', '--json']);
  expect(JSON.parse(stdout)).toMatchObject({ channels: 2048, trials: 500, dataSeconds: 0.5 });
});
