import { finiteMedian } from '../../numbers.js';
import type { Moments } from '../meter.js';

export const ORDINARY = 0;
const OUTLYING = 1;
/** Constant, not a number, or left out by the user. */
export const DEAD = 2;

const SIGMA_PER_MAD = 1.4826;
const OUTLYING_SIGMAS = 3;
/** A channel with less than this times the usual noise does more good than harm. */
const LEAST_RATIO = 2;
const FEWEST_NEIGHBOURS = 5;
const MOST_NEIGHBOURS = 16;

/** [channel] how each compares with the others in one block. What all share, as a spike, makes none outlying. */
export function channelStates(moments: Moments, ignoredChannels: readonly number[]): Uint8Array {
  const { variances } = moments;
  const states = new Uint8Array(variances.length);
  for (const channel of ignoredChannels) states[channel] = DEAD;
  const logVariances = new Float64Array(variances.length);
  for (let channel = 0; channel < states.length; channel++) {
    if (!(variances[channel] > 0 && variances[channel] < Infinity)) states[channel] = DEAD;
    logVariances[channel] = states[channel] === DEAD ? Number.NaN : Math.log(variances[channel]);
  }
  const measures = [
    aboveNeighbours(logVariances),
    logRatios(moments.cellVariances, logVariances),
    logRatios(moments.segmentVariances, logVariances),
  ];
  for (const values of measures) {
    const { centre, sigma } = centreAndSigma(values);
    const limit = Math.max(0, centre) + Math.max(Math.log(LEAST_RATIO), OUTLYING_SIGMAS * sigma);
    for (let channel = 0; channel < states.length; channel++) {
      if (values[channel] > limit) states[channel] = OUTLYING;
    }
  }
  return states;
}

/** Robust, and of the finite values alone. */
export function centreAndSigma(values: Float64Array): { centre: number; sigma: number } {
  const centre = finiteMedian(values);
  const deviations = new Float64Array(values.length);
  for (let at = 0; at < values.length; at++) deviations[at] = Math.abs(values[at] - centre);
  return { centre, sigma: SIGMA_PER_MAD * finiteMedian(deviations) };
}

function logRatios(values: Float64Array, logDivisors: Float64Array): Float64Array {
  const ratios = new Float64Array(values.length);
  for (let at = 0; at < values.length; at++) ratios[at] = Math.log(values[at]) - logDivisors[at];
  return ratios;
}

/** Each value less the higher of the medians just below and just above it, which a slope or a step leaves near 0. */
function aboveNeighbours(values: Float64Array): Float64Array {
  const size = Math.min(MOST_NEIGHBOURS, Math.max(FEWEST_NEIGHBOURS, values.length >> 3));
  const medians = Array.from({ length: Math.ceil(values.length / size) }, (_, group) => {
    const end = Math.min(values.length, (group + 1) * size);
    return finiteMedian(values.subarray(Math.max(0, end - size), end));
  });
  const excesses = new Float64Array(values.length);
  for (let at = 0; at < values.length; at++) {
    const group = Math.floor(at / size);
    const nearer = at % size < size / 2 ? Math.max(0, group - 1) : Math.min(medians.length - 1, group + 1);
    const isDeadNearby = Number.isNaN(medians[nearer]);
    excesses[at] = values[at] - Math.max(medians[group], isDeadNearby ? -Infinity : medians[nearer]);
  }
  return excesses;
}
