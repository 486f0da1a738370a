import { expect, test } from 'vitest';
import { planSmearing } from '../../src/plan/smearing.js';
import { smearingPlot } from '../../src/report/smearing-plot.js';
import { HTRU, planned } from './support.js';

test('the terms at one trial, worked by hand', () => {
  const plan = planned({ dm: '100,102', downsample: 2 });
  const [[first, second]] = planSmearing(HTRU, plan, { delayErrors: [0, 0.5] });
  // 8.299e3 × 100 × 0.390625 / 1382³, and 4149.4 × 1 × (1182⁻² − 1582⁻²).
  expect(first.channelSeconds * 1e6).toBeCloseTo(122.8, 1);
  expect(first.stepSeconds * 1e6).toBeCloseTo(1312.0, 0);
  expect(first.totalSeconds * 1e6).toBeCloseTo(Math.hypot(128, 122.8, 1312), 0);
  // A boxcar √3 samples wide has a deviation of half a sample.
  expect(second.delaySeconds * 1e6).toBeCloseTo(128 * Math.sqrt(3), 6);
});

test('the plot puts the sample time where its axes say', () => {
  const svg = smearingPlot(HTRU, planned({ dm: '0:1000' }));
  const tick = (label, axis) => Number(new RegExp(`${axis}="([\\d.]+)"[^>]*>${label}<`).exec(svg)[1]);
  const points = new Map(
    /id="sampleSeconds".* d="M(.*)"/
      .exec(svg)[1]
      .split('L')
      .map((point) => point.split(',').map(Number)),
  );
  const pixelsPerDecade = tick('0.1', ' y') - tick('1', ' y');
  const [at100, at700] = ['100', '700'].map((dm) => points.get(Math.round(tick(dm, ' x'))));
  expect(10 ** ((at100 - at700) / pixelsPerDecade)).toBeCloseTo(8, 1);
  // A label's baseline is 4 pixels below its line.
  expect(10 ** ((tick('1', ' y') - 4 - at100) / pixelsPerDecade)).toBeCloseTo(0.064, 3);
});

test.each(['0', '30', '0:100:0.01'])('the plot of --dm %s is finite and small', (dm) => {
  const svg = smearingPlot(HTRU, planned({ dm }));
  expect(svg).not.toMatch(/NaN|Infinity|undefined/);
  expect(svg.length).toBeLessThan(100_000);
});
