import { sweepSamples } from '../algorithms/schedule.js';
import { decimatedLength } from '../output/decimation.js';
import { SeriesOutput } from '../output/series.js';
import { reportFit, type Trial, trialsThatFit } from '../run-plan/trials.js';
import { infNameOf } from './drop-in.js';
import type { PrestoCall, PrestoSums } from './presto-call.js';
import { infOf } from './presto-input.js';
import { combineSubbands, formSubbands } from './presto-schedule.js';

export interface SeriesRequest {
  /** Ascending. */
  readonly dms: readonly number[];
  /** [trial] */
  readonly labels: readonly string[];
  readonly subbands: number;
  readonly subbandDm: number;
  /** `prepdata` adds samples up when it scrunches, and `prepsubband` averages them. */
  readonly scrunch: 'sum' | 'mean';
  /** What follows `-o` in a file's name. */
  suffixOf(trial: Trial): string;
}

/** A `.dat` and an `.inf` for each DM whose sweep fits in the data. */
export function seriesSums(call: PrestoCall, request: SeriesRequest): PrestoSums {
  const { observation, spectra, options, log } = call;
  const { tsampSeconds } = observation;
  const { dms, labels } = request;
  const downsample = options.downsamp;
  const grid = { ...request, tsampSeconds, downsample };
  const subbands = formSubbands(call.channels, grid);
  const whole = combineSubbands(subbands, grid, dms);
  const sweeps = sweepSamples(whole);
  const wanted = dms.map((dm, index) => ({
    index,
    dm,
    label: labels[index],
    pass: 0,
    downsample,
    sweepSamples: Math.floor(spectra / downsample) - decimatedLength(spectra - sweeps[index], downsample),
  }));
  const trials = trialsThatFit(wanted, spectra);
  reportFit(
    trials,
    { count: dms.length, lowDm: dms[0] },
    { name: observation.files[0], seconds: spectra * tsampSeconds },
    log,
  );
  if ((options.numout ?? 0) % 2 === 1) log.warn(`-numout ${options.numout} is odd, which realfft refuses`);

  const schedule =
    trials.length === dms.length ? whole : combineSubbands(subbands, grid, dms.slice(0, trials.length));
  return {
    pass: { downsample: 1, schedule, trials: Int32Array.from(trials, (trial) => trial.index) },
    trials,
    sweepSpectra: sweeps[trials.length - 1],
    outputOf: (plan) =>
      new SeriesOutput(plan, {
        formats: ['dat'],
        lengthRule: options.numout ?? 'good',
        stemOf: (trial) => plan.baseName + request.suffixOf(trial),
        infNameOf: (stem) => infNameOf(options.out, stem),
        inf: infOf(call),
        decimation: { step: downsample, divisor: request.scrunch === 'mean' ? downsample : 1 },
      }),
  };
}
