import { sweepSamples } from '../algorithms/schedule.js';
import type { Consumer } from '../backends/consumer.js';
import type { RunPlan, Staging, Trial } from '../output/output.js';
import { SeriesOutput } from '../output/series.js';
import { compiledModule } from '../package.js';
import { reportFit, trialsThatFit } from '../pipeline/trials.js';
import { DEFAULT_DM_CONSTANT } from '../plan/dispersion.js';
import { type Decimation, decimatedLength } from './decimate.js';
import type { DecimatedSeriesConfig } from './decimated-series-sink.js';
import { destinationOf, infNameOf } from './output-path.js';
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

  const { baseName } = destinationOf(options.out);
  const context: RunPlan = {
    observation,
    trials,
    planDms: dms,
    dmConstant: DEFAULT_DM_CONSTANT,
    baseName,
    threads: call.threads,
    log,
  };
  const product = new SeriesOutput(context, {
    formats: ['dat'],
    lengthRule: options.numout ?? 'good',
    barycentring: call.barycentring,
    stemOf: (trial) => baseName + request.suffixOf(trial),
    infNameOf: (stem) => infNameOf(options.out, stem),
    inf: infOf(call),
  });
  const decimation: Decimation = { step: downsample, divisor: request.scrunch === 'mean' ? downsample : 1 };
  return {
    pass: {
      downsample: 1,
      schedule:
        trials.length === dms.length ? whole : combineSubbands(subbands, grid, dms.slice(0, trials.length)),
      trials: Int32Array.from(trials, (trial) => trial.index),
    },
    sweepSpectra: sweeps[trials.length - 1],
    product: {
      names: product.names,
      diskBytes: product.diskBytes,
      memoryBytes: product.memoryBytes,
      async start(staging: Staging): Promise<Consumer<DecimatedSeriesConfig>> {
        const { config: series } = await product.start(staging);
        return { module: compiledModule('compat/decimated-series-sink.js'), config: { decimation, series } };
      },
      finish: () => product.finish(),
      close: () => product.close(),
    },
  };
}
