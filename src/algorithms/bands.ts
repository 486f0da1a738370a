import type { Problem, StageSize } from './design.js';

/**
 * Channels per row at each stage, such as [8, 64, 1024]: each is a multiple of the one before, except the last,
 * which is the whole band.
 */
export type BandSizes = readonly number[];

/** Every choice of powers of two within the limits. Fewer channels than `fanIn.most` also fit in one stage. */
export function bandSizings(
  channels: number,
  mostStages: number,
  fanIn: { least: number; most: number },
): BandSizes[] {
  const found: BandSizes[] = [];
  const extend = (steps: readonly number[]): void => {
    const size = steps.at(-1) ?? 1;
    if (channels <= size * fanIn.most) found.push([...steps, channels]);
    if (steps.length + 1 >= mostStages) return;
    for (let factor = fanIn.least; factor <= fanIn.most && size * factor < channels; factor *= 2) {
      extend([...steps, size * factor]);
    }
  };
  extend([]);
  return found;
}

/** The first position of each part, `size` channels wide, of the band from `first` up to `end`. */
export function partStarts(first: number, end: number, size: number): number[] {
  return Array.from({ length: Math.ceil((end - first) / size) }, (_, part) => first + part * size);
}

/** Stage sizes from the rows that a band has on average at each step but the last, which has the trials. */
export function estimateStages(
  problem: Problem,
  bandSizes: BandSizes,
  rowsPerBand: (size: number, stage: number) => number,
): StageSize[] {
  const bandsOf = (size: number): number => Math.ceil(problem.channels.length / size);
  return bandSizes.map((size, stage) => {
    const rows = stage === bandSizes.length - 1 ? problem.dms.length : rowsPerBand(size, stage);
    return {
      channelsPerRow: size,
      rows: rows * bandsOf(size),
      terms: rows * bandsOf(bandSizes[stage - 1] ?? 1),
    };
  });
}

/** Up to `count` numbers spread evenly over those below `total`. */
export function evenSample(total: number, count: number): number[] {
  const taken = Math.min(total, count);
  return Array.from({ length: taken }, (_, index) => Math.floor(((index + 0.5) * total) / taken));
}

export function mean(values: ArrayLike<number>): number {
  let total = 0;
  for (let index = 0; index < values.length; index++) total += values[index];
  return total / values.length;
}

/**
 * Returns an estimate of the rows that a band of `size` channels needs on average, if trials whose sweeps across
 * it differ by less than `spacing` samples share one.
 */
export function rowEstimator(problem: Problem): (size: number, spacing: number) => number {
  const { dms, slopes } = problem;
  const gaps = evenSample(dms.length - 1, 8).map((index) => dms[index + 1] - dms[index]);
  const spansBySize = new Map<number, number[]>();
  const spansOf = (size: number): number[] =>
    evenSample(Math.ceil(slopes.length / size), 8).map(
      (band) => slopes[Math.min((band + 1) * size, slopes.length) - 1] - slopes[band * size],
    );
  return (size, spacing) => {
    if (gaps.length === 0) return 1;
    const spans = spansBySize.get(size) ?? spansOf(size);
    spansBySize.set(size, spans);
    let newRows = 0;
    for (const span of spans) for (const gap of gaps) newRows += Math.min(1, (gap * span) / spacing);
    return 1 + ((dms.length - 1) * newRows) / (spans.length * gaps.length);
  };
}
