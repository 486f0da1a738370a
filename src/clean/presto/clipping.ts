// PRESTO's clipping: spectra whose total is far from the running mean are replaced by the running bandpass.
import { finiteMedian } from '../../numbers.js';

/** What a thread finds in one block of spectra. */
export interface BlockTotals {
  /** [spectrum] */
  readonly totals: Float64Array;
  /** Of the spectra whose totals are near the median, if there are at least two. */
  readonly typical?: { readonly mean: number; readonly sigma: number; readonly bandpass: Float64Array };
}

export interface Clipping {
  /** [channel] undefined until a block's totals have varied. */
  readonly bandpass?: Float32Array;
  /** The spectra of the block that become `bandpass`, ascending. */
  readonly outliers: readonly number[];
}

const TYPICAL_SIGMAS = 3;
/** The weight of a block in the running values. */
const NEW_SHARE = 0.1;

/** `channelSums` gives each channel's sum over the spectra at which `wanted` is 1. */
export function blockTotals(
  totals: Float64Array,
  channelSums: (wanted: Uint8Array) => Float64Array,
): BlockTotals {
  const reach = TYPICAL_SIGMAS * statisticsWithin(totals, 0, Infinity).sigma;
  const { within, count, mean, sigma } = statisticsWithin(totals, finiteMedian(totals), reach);
  if (count < 2) return { totals };
  const bandpass = channelSums(within);
  for (let channel = 0; channel < bandpass.length; channel++) bandpass[channel] /= count;
  return { totals, typical: { mean, sigma, bandpass } };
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

/** Keeps the running values, which are float32 as in PRESTO. */
export class Clipper {
  /** A new array for each block. */
  private bandpass?: Float32Array;
  private mean = 0;
  private sigma = 0;

  constructor(private readonly clipSigma: number) {}

  /** Takes the blocks in order. */
  next({ totals, typical }: BlockTotals): Clipping {
    if (typical) {
      const share = this.bandpass ? NEW_SHARE : 1;
      const folded = (old: number, value: number): number => Math.fround((1 - share) * old + share * value);
      this.mean = folded(this.mean, typical.mean);
      this.sigma = folded(this.sigma, typical.sigma);
      const bandpass = this.bandpass?.slice() ?? new Float32Array(typical.bandpass.length);
      for (let at = 0; at < bandpass.length; at++) bandpass[at] = folded(bandpass[at], typical.bandpass[at]);
      this.bandpass = bandpass;
    }
    const { bandpass, mean } = this;
    const reach = this.clipSigma * this.sigma;
    const outliers: number[] = [];
    for (let at = 0; bandpass && at < totals.length; at++)
      if (!(Math.abs(totals[at] - mean) <= reach)) outliers.push(at);
    return { bandpass, outliers };
  }
}
