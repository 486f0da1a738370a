import type { SinkWriter } from '../backends/sink.js';
import { DedispError } from '../errors.js';
import { type Decimation, decimating } from '../output/decimation.js';
import { type SeriesFile, writeSamples } from '../output/series-file.js';

export interface SubbandSinkConfig {
  readonly decimation: Decimation;
  /** [sub-band], which is the trial's number. */
  readonly files: readonly SeriesFile[];
  /** Every file is cut to this many. */
  readonly samples: number;
}

/** Writes sub-bands as PRESTO does: 16-bit integers, `trunc(value + 0.5)`. */
export function createSinkWriter({
  decimation,
  files,
  samples: length,
}: SubbandSinkConfig): SinkWriter<never> {
  let shorts = new Int16Array(0);
  return decimating(decimation, {
    write({ trial, start, samples }) {
      const count = Math.min(samples.length, Math.max(0, length - start));
      if (shorts.length < count) shorts = new Int16Array(count);
      for (let t = 0; t < count; t++) {
        const rounded = Math.trunc(samples[t] + 0.5);
        shorts[t] = rounded;
        if (shorts[t] !== rounded) throw overflow(files[trial], samples[t]);
      }
      writeSamples(files[trial], start, shorts.subarray(0, count));
    },
  });
}

function overflow(file: SeriesFile, value: number): DedispError {
  return new DedispError(
    `${file.finalPath}: a sub-band adds up to ${value}, which does not fit in 16 bits; raise -nsub, or dedisperse in one step without -sub`,
  );
}
