import type { BlockSums, FloatRows } from './float-rows.js';
import { finiteMedian } from './median.js';
import { PackedSums, suitsPackedSums } from './packed-sums.js';

const TYPICAL_SIGMAS = 3;
const NEW_SHARE = 0.1;

/** PRESTO's clipping: spectra whose total is far from the running mean are replaced by the running bandpass. */
export class Clipper {
  /** [channel] a new array for each block; undefined until a block's totals have varied. */
  bandpass?: Float32Array;
  private mean = 0;
  private sigma = 0;
  /** [spectrum of the block] */
  private totals: Float64Array = new Float64Array(0);
  private readonly sums: BlockSums;

  constructor(
    private readonly rows: FloatRows,
    private readonly clipSigma: number,
  ) {
    this.sums = suitsPackedSums(rows.layout) ? new PackedSums(rows) : rows;
  }

  /** Folds a block into the running values, which are float32 as in PRESTO. */
  study(block: Uint8Array, spectra: number): void {
    const totals = this.sums.spectrumTotals(block, spectra);
    this.totals = totals;
    const median = finiteMedian(totals);
    const reach = TYPICAL_SIGMAS * statisticsWithin(totals, 0, Infinity).sigma;
    const { within, count, mean, sigma } = statisticsWithin(totals, median, reach);
    if (count < 2) return;
    const sums = this.sums.channelSums(block, within);
    const share = this.bandpass ? NEW_SHARE : 1;
    const folded = (old: number, value: number): number => Math.fround((1 - share) * old + share * value);
    this.mean = folded(this.mean, mean);
    this.sigma = folded(this.sigma, sigma);
    const bandpass = new Float32Array(sums.length);
    for (let channel = 0; channel < sums.length; channel++)
      bandpass[channel] = folded(this.bandpass?.[channel] ?? 0, sums[channel] / count);
    this.bandpass = bandpass;
  }

  /** Clips the loaded rows, which start at spectrum `first` of the block, and returns how many it replaced. */
  clip(first: number, rows: number): number {
    const { bandpass, totals, mean } = this;
    if (!bandpass) return 0;
    const limit = this.clipSigma * this.sigma;
    let clipped = 0;
    for (let row = 0; row < rows; row++) {
      if (Math.abs(totals[first + row] - mean) <= limit) continue;
      this.rows.values.set(bandpass, row * bandpass.length);
      clipped++;
    }
    return clipped;
  }
}

/** Of the values strictly within `reach` of `centre`, at which `within` is 1. */
function statisticsWithin(
  values: Float64Array,
  centre: number,
  reach: number,
): { within: Uint8Array; count: number; mean: number; sigma: number } {
  const within = new Uint8Array(values.length);
  let count = 0;
  let sum = 0;
  for (let at = 0; at < values.length; at++) {
    if (!(Math.abs(values[at] - centre) < reach)) continue;
    within[at] = 1;
    count++;
    sum += values[at];
  }
  const mean = sum / count;
  let squares = 0;
  for (let at = 0; at < values.length; at++) if (within[at]) squares += (values[at] - mean) ** 2;
  return { within, count, mean, sigma: Math.sqrt(squares / (count - 1)) };
}
