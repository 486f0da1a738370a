import { readFileSync } from 'node:fs';

/** The float32 samples of a `.dat`, or of a `.tim` after its header. */
export function readSeries(path) {
  const bytes = readFileSync(path);
  const start = path.endsWith('.tim') ? bytes.indexOf('HEADER_END') + 'HEADER_END'.length : 0;
  return new Float32Array(new Uint8Array(bytes.subarray(start)).buffer);
}

/** The best boxcar of `width` samples: where it starts, and its S/N against the whole series. */
export function strongestBoxcar(series, width) {
  const mean = series.reduce((total, sample) => total + sample, 0) / series.length;
  const variance = series.reduce((total, sample) => total + (sample - mean) ** 2, 0) / series.length;
  let best = { start: 0, snr: -Infinity };
  for (let start = 0, sum = 0; start < series.length; start++) {
    sum += series[start] - mean - (start >= width ? series[start - width] - mean : 0);
    const snr = sum / Math.sqrt(width * variance);
    if (start >= width - 1 && snr > best.snr) best = { start: start - width + 1, snr };
  }
  return best;
}
