import { collector } from '../backends/collect-sink.js';
import type { Observation } from '../input/observation.js';
import { smallest } from '../numbers.js';
import { consume, filelessOutput } from '../pipeline/consume.js';
import type { DedisperseOptions } from '../pipeline/options.js';
import { pull } from './pull.js';
import { checkObservation } from './setup.js';

/** A stretch of one trial's time series. */
export interface Block {
  /** The trial's number in the plan. */
  readonly trial: number;
  readonly dm: number;
  readonly sampleSeconds: number;
  /** The number of its first sample in the trial's series. */
  readonly start: number;
  /** The caller may keep it. */
  readonly samples: Float32Array;
}

/** A block of every trial is copied to the calling thread at a time. */
const BATCH_BYTES = 32 * 2 ** 20;
const FEWEST_BLOCK_SAMPLES = 256;

/** The valid samples of every trial. A trial's blocks come in order, and those of different trials interleaved. */
export function blocks(
  observation: Observation,
  options: DedisperseOptions = {},
): AsyncGenerator<Block, void, undefined> {
  checkObservation(observation);
  return pull<Block>(async (emit, signal) => {
    await consume(observation, { ...options, signal }, ({ trials }) => {
      const byIndex = new Map(trials.map((trial) => [trial.index, trial]));
      const consumer = collector(async (batch) => {
        for (const { trial, start, samples } of batch) {
          const known = byIndex.get(trial);
          if (!known || samples.length === 0) continue;
          const sampleSeconds = known.downsample * observation.tsampSeconds;
          await emit({ trial, dm: known.dm, sampleSeconds, start, samples });
        }
      });
      const bytesPerSpectrum = trials.reduce((total, { downsample }) => total + 4 / downsample, 0);
      const leastSpectra = FEWEST_BLOCK_SAMPLES * smallest(trials.map((trial) => trial.downsample));
      const blockSpectra = Math.max(leastSpectra, Math.floor(BATCH_BYTES / bytesPerSpectrum));
      return { product: filelessOutput(consumer, 2 * BATCH_BYTES), blockSpectra };
    });
  }, options.signal);
}
