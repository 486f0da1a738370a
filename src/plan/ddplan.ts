import type { Band } from './band.js';
import { DEFAULT_DM_CONSTANT } from './dispersion.js';
import {
  checkTrialCount,
  cleanDecimal,
  countTrials,
  gridPass,
  type Pass,
  type Plan,
  type Refusal,
} from './plan.js';
import { smearSeconds } from './smearing.js';

/** The multi-pass plan of PRESTO's DDplan.py. Where that runs out of factors or steps and fails, this goes on. */

export interface DdplanOptions {
  readonly lowDm: number;
  readonly highDm: number;
  readonly subbands?: number;
  /** Downsampling factors divide this many spectra. */
  readonly blockLength?: number;
  /** A time resolution that is good enough. */
  readonly resolutionSeconds?: number;
  /** The DM that was removed coherently within each channel. */
  readonly coherentDm?: number;
  readonly dmConstant?: number;
}

const DM_STEPS = [0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 300];
const DEFAULT_BLOCK_LENGTH = 1024;
const LARGEST_BLOCK_DIVISOR = 259;
/** Two times within this ratio count as equal. */
const SLACK = 1.2;
/** Sub-band smearing stays under this share of the next smallest term. */
const SUBBAND_SHARE = 0.8;
/** A pass ends where channel smearing is this many times all the rest. */
const CHANNEL_DOMINANCE = 2;

export function ddplan(band: Band, options: DdplanOptions, refuse: Refusal): Plan {
  if (band.centreMhz <= band.bandwidthMhz / 2) {
    throw refuse(
      'the band reaches down to 0 MHz, where smearing has no limit; give the trials as LO:HI:STEP',
    );
  }
  const passes: Pass[] = [];
  // Not passed through cleanDecimal: DDplan's trial counts depend on the rounding errors of this sum.
  let lowDm = options.lowDm;
  for (const downsample of downsamplesFrom(band, options)) {
    const { dmStep, dmsPerCall, endDm } = passShape(band, options, downsample);
    if (endDm <= lowDm) continue;
    const needed = Math.max(1, Math.ceil((Math.min(endDm, options.highDm) - lowDm) / dmStep));
    const count = dmsPerCall ? dmsPerCall * Math.ceil((needed * dmStep) / (dmsPerCall * dmStep)) : needed;
    checkTrialCount(countTrials(passes) + count, refuse);
    passes.push({
      ...gridPass(cleanDecimal(lowDm), dmStep, count, downsample),
      ...(dmsPerCall && { dmsPerCall }),
    });
    lowDm += count * dmStep;
    if (lowDm >= options.highDm) break;
  }
  return { passes };
}

/** The finest smearing that the range allows: within a channel, and across the band at the smallest step. */
function leastSmearing(band: Band, options: DdplanOptions): { channelSeconds: number; stepSeconds: number } {
  const { lowDm, highDm, coherentDm = 0, dmConstant = DEFAULT_DM_CONSTANT } = options;
  const nearestDm = Math.min(Math.max(coherentDm, lowDm), highDm);
  return {
    channelSeconds: smearSeconds(band, nearestDm - coherentDm, band.bandwidthMhz / band.channels, dmConstant),
    stepSeconds: smearSeconds(band, DM_STEPS[0] / 2, band.bandwidthMhz, dmConstant),
  };
}

/** The factors of the passes in turn, from the coarsest that still resolves what the data can. */
function* downsamplesFrom(band: Band, options: DdplanOptions): Generator<number> {
  const least = leastSmearing(band, options);
  const enoughSeconds = Math.max(
    options.resolutionSeconds ?? 0,
    SLACK * least.channelSeconds,
    least.stepSeconds,
  );
  const divisors = blockDivisors(options.blockLength ?? DEFAULT_BLOCK_LENGTH);
  for (let factor = 1; ; ) {
    const next = nextDownsample(factor, divisors);
    if (!(next * band.tsampSeconds < enoughSeconds)) yield factor;
    factor = next;
  }
}

function blockDivisors(blockLength: number): number[] {
  return Array.from({ length: LARGEST_BLOCK_DIVISOR }, (_, index) => index + 1).filter(
    (divisor) => blockLength % divisor === 0,
  );
}

/** A divisor that is 1.5 times the factor, else twice, else the next beyond 1.5 times. Past the last, double. */
function nextDownsample(factor: number, divisors: readonly number[]): number {
  const half = Math.ceil(1.5 * factor);
  const preferred = [half, 2 * factor].find((candidate) => divisors.includes(candidate));
  return preferred ?? divisors.find((divisor) => divisor > half) ?? 2 * factor;
}

function passShape(band: Band, options: DdplanOptions, downsample: number) {
  const { subbands, coherentDm = 0, dmConstant = DEFAULT_DM_CONSTANT } = options;
  const sampleSeconds = downsample * band.tsampSeconds;
  const smearOfStep = (step: number, widthMhz: number) => smearSeconds(band, step / 2, widthMhz, dmConstant);
  const dmStep =
    DM_STEPS.findLast((step) => smearOfStep(step, band.bandwidthMhz) < SLACK * sampleSeconds) ?? DM_STEPS[0];
  const stepSeconds = smearOfStep(dmStep, band.bandwidthMhz);

  const subbandSecondsPerTrial = subbands ? smearOfStep(dmStep, band.bandwidthMhz / subbands) : 0;
  const allowedSeconds = SUBBAND_SHARE * Math.min(stepSeconds, sampleSeconds);
  const dmsPerCall = subbands && 2 * Math.max(1, Math.floor(allowedSeconds / subbandSecondsPerTrial / 2));
  const subbandSeconds = (dmsPerCall ?? 0) * subbandSecondsPerTrial;

  const otherSeconds = Math.hypot(band.tsampSeconds, sampleSeconds, stepSeconds, subbandSeconds);
  const channelSecondsPerDm = (2 * dmConstant * band.bandwidthMhz) / band.channels / band.centreMhz ** 3;
  return { dmStep, dmsPerCall, endDm: coherentDm + (CHANNEL_DOMINANCE * otherSeconds) / channelSecondsPerDm };
}
