import { overColumns, selectTrials } from '../algorithms/transform.js';
import type { JobPass } from '../backends/backend.js';
import { DedispError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import { significant } from '../numbers.js';
import { dmLabels, type Plan, planDms } from '../plan/plan.js';
import type { SampleLayout } from '../spectra.js';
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
}

/** Not above 0 if the sweep is as long as the data. */
export function seriesSamples({ downsample, sweepSamples }: Trial, spectra: number): number {
  return Math.floor(spectra / downsample) - sweepSamples;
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
    throw new DedispError(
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

/** The sums for just these trials, and the trials with `pass` counting the passes of that job. */
export function jobFor(
  trials: readonly Trial[],
  passes: readonly ScheduledPass[],
  layout: SampleLayout,
): { passes: JobPass[]; trials: Trial[] } {
  const used = [...new Set(trials.map((trial) => trial.pass))];
  return {
    passes: used.map((number) => {
      const { pass, firstTrial, schedule, sweeps } = passes[number];
      const indices = Int32Array.from(
        trials.filter((trial) => trial.pass === number),
        (trial) => trial.index,
      );
      const rows = indices.map((index) => index - firstTrial);
      const selected = rows.length === sweeps.length ? schedule : selectTrials(schedule, rows);
      return {
        downsample: pass.downsample,
        schedule: overColumns(selected, layout.channels, layout.summedIfs),
        trials: indices,
      };
    }),
    trials: trials.map((trial) => ({ ...trial, pass: used.indexOf(trial.pass) })),
  };
}
