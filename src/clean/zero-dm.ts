import type { FloatRows } from './float-rows.js';

/** Takes each spectrum's total off its channels. */
export class ZeroDmFilter {
  private readonly weights: Float32Array;

  /** A sample loses `weights[channel] × (total − usualTotal) / divisor`. */
  private constructor(
    private readonly rows: FloatRows,
    weights: ArrayLike<number>,
    private readonly usualTotal: number,
    private readonly divisor: number,
  ) {
    this.weights = rows.workspace.allocate(Float32Array, weights.length);
    this.weights.set(weights);
  }

  /** SIGPROC's: each sample less the mean of the spectrum, to which only `liveChannels` contribute. */
  static plain(rows: FloatRows, liveChannels: number): ZeroDmFilter {
    return new ZeroDmFilter(rows, new Float32Array(rows.layout.channels).fill(1), 0, liveChannels);
  }

  /** PRESTO's: in proportion to the bandpass, which stays. Data about zero have none, and get equal shares. */
  static weighted(rows: FloatRows, bandpass: Float64Array): ZeroDmFilter {
    const total = bandpass.reduce((sum, mean) => sum + mean, 0);
    const isPower = total > 0.9 * bandpass.reduce((sum, mean) => sum + Math.abs(mean), 0);
    const weights = bandpass.map((mean) => (isPower ? mean / total : 1 / bandpass.length));
    return new ZeroDmFilter(rows, weights, total, 1);
  }

  /** Filters the first `count` of the loaded rows. */
  apply(count: number): void {
    const { values, rowBytes, workspace } = this.rows;
    const amounts = this.rows.sum(count);
    for (let row = 0; row < count; row++) amounts[row] = (amounts[row] - this.usualTotal) / this.divisor;
    workspace.kernels.subtractWeighted(
      values.byteOffset,
      rowBytes,
      count,
      this.weights.byteOffset,
      amounts.byteOffset,
    );
  }
}
