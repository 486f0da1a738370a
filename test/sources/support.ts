import { findingsOf } from '../../src/sources/findings.js';
import { CandidateSample } from '../../src/sources/sample.js';

export const SWEEP_SECONDS_PER_DM = 0.001;

/** Uniform and normal deviates from a seed: a Lehmer generator, and Box and Muller's method. */
export function randomFrom(seed) {
  let state = 1 + ((seed * 2654435761) % 2147483646);
  const uniform = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  return { uniform, normal: () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform()) };
}

export function pulse(fields) {
  return {
    snr: 12,
    trial: 0,
    widthSeconds: 0.003,
    mjd: 60000,
    members: 3,
    verdict: 'astrophysical',
    ...fields,
  };
}

/** `turns` is their count or their numbers. With `dmScatter`, DMs err as measured ones do, and shift the times. */
export function train({ dm, periodSeconds, turns, startSeconds = 0.1, dmScatter = 0, seed = 1, ...fields }) {
  const { normal } = randomFrom(seed);
  return (Array.isArray(turns) ? turns : [...Array(turns).keys()]).map((turn) => {
    const measured = Math.max(0, dm + dmScatter * normal());
    const timeSeconds = startSeconds + turn * periodSeconds - ((measured - dm) * SWEEP_SECONDS_PER_DM) / 2;
    return pulse({ dm: measured, timeSeconds, ...fields });
  });
}

export function findingsFrom(candidates, { maxKept, dms = [0] } = {}) {
  const sample = new CandidateSample(maxKept);
  for (const candidate of candidates) sample.add(candidate);
  return findingsOf(sample, { dms, sweepSecondsPerDm: SWEEP_SECONDS_PER_DM, lowMhz: 1200, highMhz: 1500 });
}
