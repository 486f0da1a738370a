import { expect, test } from 'vitest';
import { dedisp } from '../support/cli.js';

test('bench counts the work that it timed', () => {
  const { stdout } = dedisp(['bench', 'vla', '--duration', '50', '--dm', '0', '--backend', 'cpu', '--json']);
  const measured = JSON.parse(stdout);
  // 50 s are 10000 spectra of 256 channels, and DM 0 loses none.
  expect(measured).toMatchObject({ setup: 'vla', trials: 1, algorithms: ['direct'], planeBytes: 40000 });
  expect(measured.equivalentAdditionsPerSecond * measured.runSeconds).toBeCloseTo(2_560_000, 3);
  expect(measured.timesRealTime).toBeCloseTo(50 / (measured.planSeconds + measured.runSeconds));
  expect(Object.keys(measured.stepSeconds)).toEqual(['read', 'unpack', 'sum', 'convert', 'output']);
});

test('bench prints a table for each set-up, and names those that it knows', () => {
  const { stdout } = dedisp(['bench', 'askap', 'utmost', '--duration', '8', '--dm', '0:50', '--search']);
  expect(stdout.match(/^set-up +\w+|^× real time/gm)).toHaveLength(4);
  const { status, stderr } = dedisp(['bench', 'ska']);
  expect(status).toBe(2);
  expect(stderr).toContain('chime');
});
