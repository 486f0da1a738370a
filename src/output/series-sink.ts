import type { SinkWriter, TrialBlock } from '../backends/sink.js';
import { SHIFTER_STATE_LENGTH, type Shift, Shifter } from '../bary/shifts.js';
import { type Decimation, decimating } from './decimation.js';
import { type NarrowConfig, NarrowWriter } from './narrow-series.js';
import { type SeriesFile, writeSamples } from './series-file.js';
import { type LengthRule, paddedLength } from './series-length.js';

/** Where one trial's samples go. */
export interface SeriesTarget {
  /** Its place in `SeriesSinkConfig.progress`. */
  readonly slot: number;
  readonly sweepSamples: number;
  /** Empty without barycentring. */
  readonly shifts: readonly Shift[];
  readonly dat?: SeriesFile;
  readonly tim?: SeriesFile;
}

export interface SeriesSinkConfig {
  /** By trial number. */
  readonly targets: ReadonlyMap<number, SeriesTarget>;
  readonly lengthRule: LengthRule;
  readonly decimation?: Decimation;
  /** For a `.tim` of integers. */
  readonly narrowing?: NarrowConfig;
  /** [slot][PROGRESS_LENGTH], shared between the threads. */
  readonly progress: Float64Array;
}

const RECEIVED = 0;
const SUM = 1;
const WRITTEN = 2;
const SHIFTER_STATE = 3;
const PROGRESS_LENGTH = SHIFTER_STATE + SHIFTER_STATE_LENGTH;

const PADDING_BLOCK_SAMPLES = 32768;

export function createProgress(slots: number): Float64Array {
  return new Float64Array(new SharedArrayBuffer(slots * PROGRESS_LENGTH * Float64Array.BYTES_PER_ELEMENT));
}

/** The valid samples that a trial has had so far, and the length of its `.dat` if there are no more. */
export function lengthsOf(config: SeriesSinkConfig, target: SeriesTarget): { valid: number; padded: number } {
  const at = target.slot * PROGRESS_LENGTH;
  const valid = config.progress[at + WRITTEN];
  const span = config.progress[at + RECEIVED] + target.sweepSamples;
  return { valid, padded: paddedLength(config.lengthRule, valid, span) };
}

/** Most of a run's time passes here, so a block costs one system call per file and no work per sample. */
export function createSinkWriter(config: SeriesSinkConfig): SinkWriter<never> {
  const { targets, lengthRule, progress } = config;
  const datLimit = typeof lengthRule === 'number' ? lengthRule : Infinity;
  const narrow = config.narrowing && new NarrowWriter(config.narrowing);
  const shifter = new Shifter();
  const padding = new Float32Array(PADDING_BLOCK_SAMPLES);

  function shifted({ slot, shifts }: SeriesTarget, { start, samples }: TrialBlock): Float32Array {
    if (shifts.length === 0) return samples;
    const state = progress.subarray(slot * PROGRESS_LENGTH + SHIFTER_STATE, (slot + 1) * PROGRESS_LENGTH);
    return shifter.apply(shifts, state, start, samples);
  }

  function pad(target: SeriesTarget, dat: SeriesFile, mean: number): void {
    const { valid, padded } = lengthsOf(config, target);
    if (valid === 0 || valid >= padded) return;
    padding.fill(mean, 0, padded - valid);
    for (let first = valid; first < padded; first += padding.length) {
      writeSamples(dat, first, padding.subarray(0, padded - first));
    }
  }

  return decimating(config.decimation ?? { step: 1, divisor: 1 }, {
    write(block) {
      const target = targets.get(block.trial);
      // A search in the same run also has series of parts of the band.
      if (!target) return;
      const at = target.slot * PROGRESS_LENGTH;
      const first = progress[at + WRITTEN];
      const samples = shifted(target, block);
      progress[at + RECEIVED] += block.samples.length;
      progress[at + SUM] += block.sum;
      progress[at + WRITTEN] += samples.length;
      if (target.tim && narrow) narrow.write(target.tim, target.slot, first, samples, block.last);
      else if (target.tim) writeSamples(target.tim, first, samples);
      if (!target.dat) return;
      const room = Math.max(0, datLimit - first);
      writeSamples(target.dat, first, samples.length > room ? samples.subarray(0, room) : samples);
      if (block.last) pad(target, target.dat, progress[at + SUM] / progress[at + RECEIVED]);
    },
  });
}
