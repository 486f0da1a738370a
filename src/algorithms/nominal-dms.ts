import { alignParts, LOWER_BAND, type Part, TOP_BAND, TRIALS } from './align.js';
import { type BandSizes, partStarts } from './bands.js';
import type { Problem } from './design.js';
import { delayErrors, isWithin, worstError } from './errors.js';
import { type Schedule, StageBuilder } from './schedule.js';

/** Neighbouring DMs share a band's row where `floor(dm / width + phase)` is the same. */
export interface DmBins {
  readonly width: number;
  readonly phase: number;
}

/** The bins for the band from position `first` up to `end`, whose rows the stage `stage` computes. */
export type BinRule = (stage: number, first: number, end: number) => DmBins;

/**
 * The scheme of both sub-band dedispersion and the FDMT. A band is dedispersed at a few nominal DMs, each in the
 * middle of those that it stands for, and asks its own parts for just these.
 */
export function nominalDmSchedule(problem: Problem, bandSizes: BandSizes, binsOf: BinRule): Schedule {
  const { channels, slopes } = problem;
  const builders = bandSizes.map(() => new StageBuilder());

  const partsOf = (stage: number, first: number, end: number, dms: Float64Array): Part[] => {
    const size = bandSizes[stage - 1] ?? 1;
    const noDelays = new Float64Array(stage === 0 ? dms.length : 0);
    return partStarts(first, end, size).map((start) => {
      if (stage > 0) return sumBand(stage - 1, start, Math.min(start + size, end), dms);
      const rows = new Int32Array(dms.length).fill(channels[start]);
      return { channels: 1, meanSlope: slopes[start], rows, meanDelays: noDelays };
    });
  };

  const sumBand = (stage: number, first: number, end: number, dms: Float64Array): Part => {
    const { nominals, nominalOf } = groupDms(dms, binsOf(stage, first, end), first === 0);
    const band = alignParts(
      builders[stage],
      partsOf(stage, first, end, nominals),
      nominals,
      first === 0 ? TOP_BAND : LOWER_BAND,
    );
    const rows = new Int32Array(dms.length);
    const meanDelays = new Float64Array(dms.length);
    for (let request = 0; request < dms.length; request++) {
      rows[request] = band.rows[nominalOf[request]];
      meanDelays[request] = band.meanDelays[nominalOf[request]];
    }
    return { channels: band.channels, meanSlope: band.meanSlope, rows, meanDelays };
  };

  const last = bandSizes.length - 1;
  const dms = Float64Array.from(problem.dms);
  alignParts(builders[last], partsOf(last, 0, channels.length, dms), dms, TRIALS);
  return { stages: builders.map((builder) => builder.build()) };
}

/** The top band must not sweep further than a DM that it stands for, so it takes the lowest, of bins half as wide. */
function groupDms(dms: Float64Array, bins: DmBins, isTopBand: boolean) {
  const { phase } = bins;
  const width = isTopBand ? bins.width / 2 : bins.width;
  const nominals = new Float64Array(dms.length);
  const nominalOf = new Int32Array(dms.length);
  let count = 0;
  for (let first = 0, end = 0; first < dms.length; first = end) {
    const bin = Math.floor(dms[first] / width + phase);
    while (end < dms.length && Math.floor(dms[end] / width + phase) === bin) nominalOf[end++] = count;
    nominals[count++] = isTopBand ? dms[first] : (dms[first] + dms[end - 1]) / 2;
  }
  return { nominals: nominals.subarray(0, count), nominalOf };
}

/**
 * The variance, in samples², that the worst trial gets from rounding the delays at each stage. Choosing the common
 * shift helps most where there are few terms, but the worst trial gets little of that help in the last stage.
 */
export function roundingVariance(bandSizes: BandSizes): number {
  const inner = bandSizes.slice(0, -1).map((size, stage) => {
    const terms = size / (bandSizes[stage - 1] ?? 1);
    return Math.max(0.021, (1 - 0.95 / Math.sqrt(terms)) / 12);
  });
  return inner.reduce((total, variance) => total + variance, 1 / 12);
}

/** Rows whose sweeps are s samples apart add a variance of s²/144 on average, and s²/48 at most. */
export const MEAN_SLOPE_VARIANCE = 1 / 144;
export const WORST_SLOPE_VARIANCE = 1 / 48;
/** What the bins get when rounding alone uses up the bound. */
const LEAST_SLOPE_VARIANCE = 0.002;
const MOST_BUILDS = 5;

/** The variance left for the bins, in samples². */
export function slopeBudget(problem: Problem, bandSizes: BandSizes): number {
  return Math.max(LEAST_SLOPE_VARIANCE, problem.maxError ** 2 - roundingVariance(bandSizes));
}

/** Builds with bins `scale` times their estimated width, narrowing them until every trial is within the bound. */
export function narrowUntilWithin(
  problem: Problem,
  bandSizes: BandSizes,
  build: (scale: number) => Schedule,
): Schedule {
  const budget = slopeBudget(problem, bandSizes);
  for (let scale = 1, builds = 1; ; builds++) {
    const schedule = build(scale);
    const errors = delayErrors(problem, schedule);
    if (isWithin(errors, problem.maxError) || builds === MOST_BUILDS) return schedule;
    const excess = worstError(errors) ** 2 - problem.maxError ** 2;
    const kept = Math.max(0.25, 1 - excess / (budget * scale * scale));
    scale *= Math.min(Math.sqrt(kept), 1) * 0.96 ** builds;
  }
}
