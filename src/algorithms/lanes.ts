import { SAMPLE_BITS, type SampleType } from '../spectra.js';
import { type Schedule, summedChannels } from './schedule.js';

/** How a row's samples are stored. Signed input is raised by `SIGNED_OFFSET`, so integers are never negative. */
export type Lane = 'u8' | 'u16' | 'u32' | 'f32';

export const LANE_BYTES: Readonly<Record<Lane, number>> = { u8: 1, u16: 2, u32: 4, f32: 4 };
export const SIGNED_OFFSET = 128;

/** The narrowest lane that holds any sum of `samples` input samples. */
export function laneForSum(sampleType: SampleType, samples: number): Lane {
  if (sampleType === 'f32') return 'f32';
  const largest = (2 ** SAMPLE_BITS[sampleType] - 1) * samples;
  if (largest < 2 ** 8) return 'u8';
  if (largest < 2 ** 16) return 'u16';
  return largest < 2 ** 32 ? 'u32' : 'f32';
}

/** [stage] the lane of its rows. The kernels only widen, even if a stage reads none of the large sums before it. */
export function stageLanes(schedule: Schedule, sampleType: SampleType, downsample: number): Lane[] {
  let channels = 1;
  return summedChannels(schedule).map((counts) => {
    channels = counts.reduce((most, count) => Math.max(most, count), channels);
    return laneForSum(sampleType, downsample * channels);
  });
}
