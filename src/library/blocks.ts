import { collector } from '../backends/collect-sink.js';
import { smallest } from '../numbers.js';
import type { Output } from '../output/output.js';
import type { DedisperseOptions } from '../run/options.js';
import type { RunPlan } from '../run-plan/run-plan.js';
import { iterateRun } from './iterate.js';
import { checkedObservation, type Observation } from './observation.js';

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
  return iterateRun(checkedObservation(observation), options, blocksOutput);
}

function blocksOutput({ observation, trials }: RunPlan, emit: (block: Block) => Promise<void>): Output {
  const byIndex = new Map(trials.map((trial) => [trial.index, trial]));
  const bytesPerSpectrum = trials.reduce((total, { downsample }) => total + 4 / downsample, 0);
  const leastSpectra = FEWEST_BLOCK_SAMPLES * smallest(trials.map((trial) => trial.downsample));
  return {
    names: [],
    memoryBytes: 2 * BATCH_BYTES,
    blockSpectra: Math.max(leastSpectra, Math.floor(BATCH_BYTES / bytesPerSpectrum)),
    start: async () =>
      collector(async (batch) => {
        for (const { trial, start, samples } of batch) {
          const known = byIndex.get(trial);
          if (!known || samples.length === 0) continue;
          const sampleSeconds = known.downsample * observation.tsampSeconds;
          await emit({ trial, dm: known.dm, sampleSeconds, start, samples });
        }
      }),
  };
}
