import type { FloatRows } from './float-rows.js';
import { finiteMedian } from './median.js';

const TYPICAL_SIGMAS = 3;
const NEW_SHARE = 0.1;

/** PRESTO's clipping: spectra whose total is far from the running mean are replaced by the running bandpass. */
export class Clipper {
  /** [channel] a new array for each block; undefined until a block's totals have varied. */
  bandpass?: Float32Array;
  private mean = 0;
  private sigma = 0;
  /** [spectrum of the block] */
  private totals = new Float64Array(0);

  constructor(
    private readonly rows: FloatRows,
    private readonly clipSigma: number,
  ) {}

  /** Folds a block into the running values, which are float32 as in PRESTO. */
  study(block: Uint8Array, spectra: number): void {
    const totals = new Float64Array(spectra);
    for (const [first, rows] of this.rows.lots(block, 0, spectra)) totals.set(this.rows.sum(rows), first);
    this.totals = totals;
    const median = finiteMedian(totals);
    const reach = TYPICAL_SIGMAS * statisticsOf(totals, Number.isFinite).sigma;
    const isTypical = (total: number): boolean => Math.abs(total - median) < reach;
    const { count, mean, sigma } = statisticsOf(totals, isTypical);
    if (count < 2) return;
    const means = this.rows.channelMeans(block, spectra, (spectrum) => isTypical(totals[spectrum]));
    const share = this.bandpass ? NEW_SHARE : 1;
    const folded = (old: number, value: number): number => Math.fround((1 - share) * old + share * value);
    this.mean = folded(this.mean, mean);
    this.sigma = folded(this.sigma, sigma);
    const bandpass = new Float32Array(means.length);
    for (let channel = 0; channel < means.length; channel++)
      bandpass[channel] = folded(this.bandpass?.[channel] ?? 0, means[channel]);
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

function statisticsOf(
  values: Float64Array,
  isWanted: (value: number) => boolean,
): { count: number; mean: number; sigma: number } {
  let count = 0;
  let sum = 0;
  for (let at = 0; at < values.length; at++) {
    if (!isWanted(values[at])) continue;
    count++;
    sum += values[at];
  }
  const mean = sum / count;
  let squares = 0;
  for (let at = 0; at < values.length; at++) if (isWanted(values[at])) squares += (values[at] - mean) ** 2;
  return { count, mean, sigma: Math.sqrt(squares / (count - 1)) };
}
