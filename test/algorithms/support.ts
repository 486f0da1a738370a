import { shortlist } from '../../src/algorithms/choose.js';
import { problemOf } from '../../src/algorithms/design.js';
import { DispersionLaw } from '../../src/plan/dispersion.js';

export const ALGORITHMS = ['direct', 'subband', 'tree', 'tree-padded', 'fdmt', 'auto'];

export const evenBand = (channels, topMhz, widthMhz) =>
  Float64Array.from({ length: channels }, (_, channel) => topMhz - (channel * widthMhz) / channels);

export const dmGrid = (low, step, count) => Array.from({ length: count }, (_, trial) => low + trial * step);

/** [channel] the delays of the numerical contract, before rounding. */
export function trueDelays(frequenciesMhz, dm, sampleSeconds) {
  const top = Math.max(...frequenciesMhz);
  return Array.from(frequenciesMhz, (mhz) => (dm * (mhz ** -2 - top ** -2)) / 0.000241 / sampleSeconds);
}

export function choose(algorithm, { frequenciesMhz, tsampSeconds, dms, ...rest }) {
  const { downsample = 1, maxError = 0.55, sampleType = 'u8', ignored = [] } = rest;
  const law = new DispersionLaw(frequenciesMhz, downsample * tsampSeconds);
  return shortlist(
    problemOf({ law, dms, downsample, sampleType, maxError }, new Set(ignored)),
    algorithm,
  ).choose();
}

export function meanAndDeviation(values) {
  const mean = values.reduce((total, value) => total + value, 0) / values.length;
  const variance = values.reduce((total, value) => total + (value - mean) ** 2, 0) / values.length;
  return { mean, deviation: Math.sqrt(variance) };
}
