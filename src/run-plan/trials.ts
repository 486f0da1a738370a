import { withPartialSums } from '../algorithms/partial-sums.js';
import { overColumns, selectTrials } from '../algorithms/transform.js';
import type { JobPass } from '../backends/backend.js';
import { DedispError, ShortInputError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import { largest, significant } from '../numbers.js';
import { dmLabels, type Plan, planDms } from '../plan/plan.js';
import type { SampleLayout } from '../spectra.js';
import type { Band } from './bands.js';
import type { ScheduledPass } from './schedules.js';

export interface Trial {
  /** Its number in the whole plan, which is also `TrialBlock.trial`. */
  readonly index: number;
  readonly dm: number;
  /** The DM as file names show it, such as `30.00`. */
  readonly label: string;
  /** The pass of the job that computes it, as `Sink.advance` counts them. */
  readonly pass: number;
  readonly downsample: number;
  /** Its largest delay, in its own samples: the series has `floor(spectra / downsample)` less this many. */
  readonly sweepSamples: number;
  /** In a padded run: how many of its samples of each end's padding no trial of its pass needs. */
  readonly trimSamples?: number;
}

/** Not above 0 if the sweep is as long as the data. */
export function seriesSamples({ downsample, sweepSamples, trimSamples = 0 }: Trial, spectra: number): number {
  return Math.floor(spectra / downsample) - 2 * trimSamples - sweepSamples;
}

/** Part `index`, from 0, of `count`. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

/** Converting and writing or searching one sample, in the units of a schedule's cost. */
const OUTPUT_COST = 60;

/** Every trial that has a schedule. `pass` counts `passes`. */
export function trialsOf(plan: Plan, passes: readonly ScheduledPass[]): Trial[] {
  const labels = dmLabels(planDms(plan));
  return passes.flatMap(({ pass, firstTrial, sweeps }, number) =>
    Array.from(sweeps, (sweepSamples, row) => ({
      index: firstTrial + row,
      dm: pass.dms[row],
      label: labels[firstTrial + row],
      pass: number,
      downsample: pass.downsample,
      sweepSamples,
    })),
  );
}

/** The trials that get at least one sample from this many spectra. */
export function trialsThatFit(trials: readonly Trial[], spectra: number): Trial[] {
  return trials.filter((trial) => seriesSamples(trial, spectra) > 0);
}

/** Fewer tell too little of the noise to pad with it. */
export const FEWEST_PADDED_SPECTRA = 128;

/** Pads by the longest sweep, in whole samples of the coarsest trial. Each pass keeps what its own longest needs. */
export function padded(trials: readonly Trial[]): { trials: Trial[]; paddingSpectra: number } {
  const step = largest(trials.map(({ downsample }) => downsample));
  /** [pass] */
  const sweeps: number[] = [];
  for (const { pass, sweepSamples } of trials) sweeps[pass] = Math.max(sweeps[pass] ?? 0, sweepSamples);
  const longest = largest(trials.map(({ downsample, sweepSamples }) => downsample * sweepSamples));
  const paddingSpectra = step * Math.ceil(longest / step);
  const trimOf = ({ downsample, pass }: Trial): number =>
    Math.floor(paddingSpectra / downsample) - sweeps[pass];
  return { trials: trials.map((trial) => ({ ...trial, trimSamples: trimOf(trial) })), paddingSpectra };
}

/** Those of a run's trials that got samples, now that the length of the data is known. */
export function trialsDone(
  { trials, paddingSpectra }: { readonly trials: readonly Trial[]; readonly paddingSpectra?: number },
  spectra: number,
): readonly Trial[] {
  if (!paddingSpectra) return trialsThatFit(trials, spectra);
  return spectra >= FEWEST_PADDED_SPECTRA ? trials : [];
}

/** Warns if only some of the wanted trials fit, and fails if none does. */
export function reportFit(
  fitting: readonly Trial[],
  wantedDms: readonly number[],
  { files: [name], tsampSeconds }: Pick<Observation, 'files' | 'tsampSeconds'>,
  spectra: number,
  log: Log,
): void {
  if (fitting.length === wantedDms.length) return;
  const lasts = `${name === '-' ? 'the stream' : name}: the data last ${significant(spectra * tsampSeconds, 4)} s`;
  const highest = fitting.at(-1);
  if (!highest) {
    throw new ShortInputError(
      `${lasts}, too short for even the lowest trial, DM ${wantedDms[0]}; lower the DM, or scrunch less`,
    );
  }
  log.warn(
    `${lasts}, less than the sweep of the highest trials; ` +
      `only ${fitting.length} of the ${wantedDms.length} fit, up to DM ${highest.label}`,
  );
}

/** Neighbouring trials that cost about as much as those of every other shard. No shard is empty. */
export function shardOf(trials: readonly Trial[], passes: readonly ScheduledPass[], shard: Shard): Trial[] {
  if (shard.count > trials.length) {
    throw new DedispError(
      `--shard asks for ${shard.count} parts of only ${trials.length} trial(s); use fewer`,
    );
  }
  const costs = trials.map((trial) => (passes[trial.pass].cost + OUTPUT_COST) / trial.downsample);
  let costLeft = costs.reduce((total, cost) => total + cost);
  let first = 0;
  let end = 0;
  for (let index = 0; index <= shard.index; index++) {
    const shardsAfter = shard.count - 1 - index;
    const share = shardsAfter === 0 ? Infinity : costLeft / (shardsAfter + 1);
    let taken = 0;
    first = end;
    do taken += costs[end++];
    while (end < trials.length - shardsAfter && taken + costs[end] / 2 <= share);
    costLeft -= taken;
  }
  return trials.slice(first, end);
}

/** Sinks know a series by this number. For the whole band it is the trial's. */
export function seriesNumber(trial: number, band: number, planTrials: number): number {
  return band * planTrials + trial;
}

export function seriesOf(number: number, planTrials: number): { trial: number; band: number } {
  return { trial: number % planTrials, band: Math.floor(number / planTrials) };
}

/**
 * The sums for just these trials, in each band that has them, and the trials with `pass` counting the job's passes. All
 * trials of a pass wait for its longest sweep, so it is split where sweeps differ by more than `spreadSpectra`.
 */
export function jobFor(
  trials: readonly Trial[],
  passes: readonly ScheduledPass[],
  {
    bands,
    planTrials,
    layout,
    spreadSpectra = Infinity,
  }: { bands: readonly Band[]; planTrials: number; layout: SampleLayout; spreadSpectra?: number },
): { passes: JobPass[]; trials: Trial[] } {
  const groups: Trial[][] = [];
  for (const trial of trials) {
    const [first] = groups.at(-1) ?? [];
    const isNear =
      first && trial.downsample * Math.abs(trial.sweepSamples - first.sweepSamples) <= spreadSpectra;
    if (isNear && trial.pass === first.pass) groups[groups.length - 1].push(trial);
    else groups.push([trial]);
  }
  const trialsOfBand = bands.map((band) => new Set(band.trials));
  return {
    passes: groups.map((group) => {
      const { pass, firstTrial, schedule, sweeps, channels } = passes[group[0].pass];
      // By DM and then by band, since a back end shares partial sums among neighbouring rows.
      const series = group.flatMap(({ index }) =>
        [...bands.keys()].filter((band) => trialsOfBand[band].has(index)).map((band) => ({ index, band })),
      );
      const parts = series
        .filter(({ band }) => band > 0)
        .map(({ index, band }) => ({ row: index - firstTrial, range: bands[band] }));
      let nextPart = sweeps.length;
      const rows = series.map(({ index, band }) => (band > 0 ? nextPart++ : index - firstTrial));
      const all = parts.length > 0 ? withPartialSums(schedule, channels, parts) : schedule;
      const selected = all === schedule && rows.length === sweeps.length ? all : selectTrials(all, rows);
      return {
        downsample: pass.downsample,
        trimSamples: group[0].trimSamples,
        schedule: overColumns(selected, layout.channels, layout.summedIfs),
        trials: Int32Array.from(series, ({ index, band }) => seriesNumber(index, band, planTrials)),
      };
    }),
    trials: groups.flatMap((group, pass) => group.map((trial) => ({ ...trial, pass }))),
  };
}
