/** A window's blocks as the bits of a number: bit `b` stands for block `b`. */
export type BlockSet = number;

/** Sorts the values of `blocks` into the start of `sorted`, and returns their count. */
export function sortBlocks(values: Float64Array, blocks: BlockSet, sorted: Float64Array): number {
  let count = 0;
  for (let block = 0; blocks >> block !== 0; block++) {
    if (((blocks >> block) & 1) === 0) continue;
    let at = count++;
    for (; at > 0 && sorted[at - 1] > values[block]; at--) sorted[at] = sorted[at - 1];
    sorted[at] = values[block];
  }
  return count;
}

/** The mean of the middle two if the count is even, so that a steady drift gives the value at the centre. */
export function medianOfBlocks(values: Float64Array, blocks: BlockSet, scratch: Float64Array): number {
  const count = sortBlocks(values, blocks, scratch);
  return (scratch[(count - 1) >> 1] + scratch[count >> 1]) / 2;
}

/** How the whole band's level moves through a window, as seen in the channels that can be trusted in all `blocks`. */
export class BandDrift {
  /** [block] in standard deviations, added over the channels. */
  private readonly totals: Float64Array;
  private readonly scratch: Float64Array;
  private channels = 0;

  constructor(
    readonly blocks: BlockSet,
    length: number,
  ) {
    this.totals = new Float64Array(length);
    this.scratch = new Float64Array(length);
  }

  add(means: Float64Array, usualMean: number, sigma: number): void {
    const weight = 1 / sigma;
    for (let block = 0; block < means.length; block++)
      this.totals[block] += (means[block] - usualMean) * weight;
    this.channels++;
  }

  /** What the median over only `some` blocks falls short by, in standard deviations. */
  shortfall(some: BlockSet): number {
    const { totals, blocks, scratch, channels } = this;
    if (channels === 0 || (some & blocks) === 0) return 0;
    return (
      (medianOfBlocks(totals, blocks, scratch) - medianOfBlocks(totals, some & blocks, scratch)) / channels
    );
  }
}
