import type { SinkWriter, TrialBlock } from '../backends/sink.js';

/** Keeps every `step`-th sample of a series, from the first, and divides it by `divisor`. */
export interface Decimation {
  readonly step: number;
  readonly divisor: number;
}

export function decimatedLength(samples: number, step: number): number {
  return Math.ceil(Math.max(0, samples) / step);
}

export function decimating({ step, divisor }: Decimation, sink: SinkWriter<never>): SinkWriter<never> {
  if (step === 1 && divisor === 1) return sink;
  let kept = new Float32Array(0);
  return {
    write({ trial, start, samples, last }: TrialBlock) {
      const first = decimatedLength(start, step);
      const count = decimatedLength(start + samples.length, step) - first;
      if (kept.length < count) kept = new Float32Array(count);
      let sum = 0;
      for (let k = 0, t = first * step - start; k < count; k++, t += step) {
        kept[k] = samples[t] / divisor;
        sum += kept[k];
      }
      sink.write({ trial, start: first, samples: kept.subarray(0, count), sum, last });
    },
  };
}
