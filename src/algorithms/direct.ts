import { type BandSizes, bandSizings, estimateStages, evenSample, mean, partStarts } from './bands.js';
import type { Algorithm, Problem } from './design.js';
import { laneForSum } from './lanes.js';
import { type Schedule, StageBuilder } from './schedule.js';

/** Sums of at most this many terms keep the rounding of float32 input well within 1e-5. */
const MOST_TERMS = 64;
/** Wider bands hardly ever have the same delays in two trials. */
const WIDEST_SHARED_BAND = 64;
const SAMPLED_CHANNELS = 32;

/**
 * Every channel at its own rounded delay. Within a few channels, many trials have the same delays but for a common
 * shift; each such pattern is summed once, which changes no bit of an integer sum.
 */
export const direct: Algorithm = (problem) => {
  const patterns = new Map<number, number>();
  const patternsOf = (size: number): number => {
    const count = patterns.get(size) ?? countPatterns(problem, size);
    patterns.set(size, count);
    return count;
  };
  return bandSizings(problem.channels.length, 5, { least: 2, most: MOST_TERMS }).map((bandSizes) => ({
    estimate: estimateStages(problem, bandSizes, patternsOf),
    build: () => directSchedule(problem, withoutPairs(problem, bandSizes)),
  }));
};

/**
 * Sharing pairs of channels saves less than estimated, since each group of trials needs most pairs again. The estimates
 * stay, as they decide between algorithms; and so do sums of floats, whose rounding follows their order.
 */
function withoutPairs({ sampleType, downsample, channels }: Problem, bandSizes: BandSizes): BandSizes {
  const isExact = laneForSum(sampleType, downsample * channels.length) !== 'f32';
  return isExact && bandSizes[0] === 2 && bandSizes[1] === 4 ? bandSizes.slice(1) : bandSizes;
}

/** [trial] the row that holds a band's sum, and the delay of the band's first channel. */
interface BandRows {
  readonly rows: Int32Array;
  readonly delays: Int32Array;
}

function directSchedule(problem: Problem, bandSizes: BandSizes): Schedule {
  const { law, dms, channels } = problem;
  const builders = bandSizes.map(() => new StageBuilder());

  const sumBand = (stage: number, first: number, end: number): BandRows => {
    const rows = new Int32Array(dms.length);
    if (stage < 0) {
      const delays = new Int32Array(dms.length);
      for (let trial = 0; trial < dms.length; trial++)
        delays[trial] = law.wholeDelay(dms[trial], channels[first]);
      return { rows: rows.fill(channels[first]), delays };
    }
    const size = bandSizes[stage - 1] ?? 1;
    const parts = partStarts(first, end, size).map((start) =>
      sumBand(stage - 1, start, Math.min(start + size, end)),
    );
    const builder = builders[stage];
    const isLast = stage === bandSizes.length - 1;
    for (let trial = 0; trial < dms.length; trial++) {
      const shift = isLast ? 0 : parts[0].delays[trial];
      for (const part of parts) builder.addTerm(part.rows[trial], part.delays[trial] - shift);
      rows[trial] = isLast ? builder.endRow() : builder.endSharedRow();
    }
    return { rows, delays: parts[0].delays };
  };

  sumBand(bandSizes.length - 1, 0, channels.length);
  return { stages: builders.map((builder) => builder.build()) };
}

/** The distinct patterns in a band of `size` channels, averaged over a few such bands. */
function countPatterns({ law, dms, channels }: Problem, size: number): number {
  if (size > WIDEST_SHARED_BAND) return dms.length;
  const counts = evenSample(
    Math.ceil(channels.length / size),
    Math.min(4, Math.ceil(SAMPLED_CHANNELS / size)),
  ).map((band) => {
    const members = channels.subarray(band * size, (band + 1) * size);
    const hashes = new Set<number>();
    for (const dm of dms) {
      const shift = law.wholeDelay(dm, members[0]);
      let hash = 0;
      for (const channel of members) hash = Math.imul(hash, 0x01000193) + law.wholeDelay(dm, channel) - shift;
      hashes.add(hash >> 0);
    }
    return hashes.size;
  });
  return mean(counts);
}
