import { sweepSamples } from '../algorithms/schedule.js';
import type { Sink } from '../backends/sink.js';
import { DedispError, UsageError } from '../errors.js';
import { formatInf } from '../formats/presto-inf.js';
import { largest } from '../numbers.js';
import { decimatedLength } from '../output/decimation.js';
import type { Output } from '../output/output.js';
import { SeriesOutput } from '../output/series.js';
import { SeriesFiles, writeSamples } from '../output/series-file.js';
import { onOffPairs, recordedGaps, scrunchedGap } from '../output/series-headers.js';
import { compiledModule } from '../package.js';
import { reportFit, type Trial, trialsThatFit } from '../run-plan/trials.js';
import { destinationOf, infNameOf } from './drop-in.js';
import type { PrestoCall, PrestoSums } from './presto-call.js';
import { infOf } from './presto-input.js';
import { combineSubbands, formSubbands } from './presto-schedule.js';
import { asShorts } from './shorts.js';
import { refuseLeftSubbands, subbandName } from './subband-files.js';
import type { SubbandSinkConfig } from './subband-sink.js';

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
  reportFit(trials, dms, observation, spectra, log);
  if ((options.numout ?? 0) % 2 === 1) log.warn(`-numout ${options.numout} is odd, which realfft refuses`);

  const schedule =
    trials.length === dms.length ? whole : combineSubbands(subbands, grid, dms.slice(0, trials.length));
  return {
    pass: { downsample: 1, schedule, trials: Int32Array.from(trials, (trial) => trial.index) },
    trials,
    sweepSpectra: sweeps[trials.length - 1],
    outputOf(plan) {
      const series = new SeriesOutput(plan, {
        formats: ['dat'],
        lengthRule: options.numout ?? 'good',
        stemOf: (trial) => plan.baseName + request.suffixOf(trial),
        infNameOf: (stem) => infNameOf(options.out, stem),
        inf: infOf(call),
        decimation: { step: downsample, divisor: request.scrunch === 'mean' ? downsample : 1 },
      });
      return options.shorts ? asShorts(series, log) : series;
    },
  };
}

export interface SubbandRequest {
  readonly subbands: number;
  readonly subbandDm: number;
  /** The DM as the names show it. */
  readonly label: string;
}

/** The files of `-sub`: one for each sub-band, all as long as the shortest, and one `.inf`. */
export function subbandSums(call: PrestoCall, request: SubbandRequest): PrestoSums {
  const { observation, options, spectra } = call;
  if (call.kind !== 'raw')
    throw new UsageError(
      `${observation.files[0]} is a ${call.kind === 'sub-bands' ? 'sub-band' : call.kind} already; leave out -sub`,
    );
  const grid = { ...request, tsampSeconds: observation.tsampSeconds, downsample: options.downsamp };
  const { stages, bandOfRow } = formSubbands(call.channels, grid);
  const sweepSpectra = largest(sweepSamples({ stages }));
  const samples = Math.min(
    options.numout ?? Infinity,
    decimatedLength(spectra - sweepSpectra, grid.downsample),
  );
  if (samples === 0) {
    throw new DedispError(
      `${observation.files[0]}: the data are shorter than a sub-band's sweep at DM ${request.label}; lower -subdm`,
    );
  }
  return {
    pass: { downsample: 1, schedule: { stages }, trials: Int32Array.from(bandOfRow) },
    sweepSpectra,
    trials: [],
    outputOf: () => subbandOutput(call, request, samples),
  };
}

function subbandOutput(call: PrestoCall, request: SubbandRequest, samples: number): Output {
  const { out, downsamp } = call.options;
  const { metadata, startMjd, tsampSeconds, gaps } = call.observation;
  const stem = `${destinationOf(out).baseName}_DM${request.label}.sub`;
  refuseLeftSubbands(`${out}_DM${request.label}.sub`, request.subbands);
  const names = Array.from({ length: request.subbands }, (_, band) =>
    subbandName(stem, band, request.subbands),
  );
  let files: SeriesFiles | undefined;
  return {
    names: [...names, `${stem}.inf`],
    diskBytes: names.length * samples * Int16Array.BYTES_PER_ELEMENT,
    async start(staging): Promise<Sink<SubbandSinkConfig>> {
      const staged = new SeriesFiles(staging, call.threads);
      files = staged;
      const bandFiles = names.map((name) => staged.create(name));
      // This gives each file its length, so a sub-band whose channels are all ignored holds zeros.
      for (const file of bandFiles) writeSamples(file, samples - 1, new Int16Array(1));
      const config = { decimation: { step: downsamp, divisor: downsamp }, files: bandFiles, samples };
      return { module: compiledModule('compat/subband-sink.js'), config };
    },
    async finish() {
      files?.close();
      const breaks = recordedGaps(gaps).map((gap) => scrunchedGap(gap, downsamp));
      const inf = formatInf({
        ...infOf(call),
        name: infNameOf(out, stem),
        dm: request.subbandDm,
        epochMjd: startMjd,
        barycentred: metadata.barycentric === true,
        samples,
        sampleSeconds: downsamp * tsampSeconds,
        onOffPairs: onOffPairs(breaks, samples, samples),
      });
      files?.writeText(`${stem}.inf`, inf);
    },
    close: async () => files?.close(),
  };
}
