import type { Sink } from '../backends/sink.js';
import { type Shift, shiftedLength } from '../bary/shifts.js';
import { infFormatter, type ObservationInf, type OnOffPair } from '../formats/presto-inf.js';
import { encodeHeader } from '../formats/sigproc-header.js';
import { compiledModule } from '../package.js';
import type { RunPlan } from '../run-plan/run-plan.js';
import type { Trial } from '../run-plan/trials.js';
import type { SpectrumRange } from '../spectra.js';
import type { WorkerPool } from '../workers/pool.js';
import { type NarrowBits, openNarrowing, type SeriesScale, scaleOf } from './narrow-series.js';
import type { Output, Staging } from './output.js';
import { type NewFile, SeriesFiles } from './series-file.js';
import {
  MAX_RECORDED_GAPS,
  observationInf,
  onOffPairs,
  recordedGaps,
  type SeriesTiming,
  scrunchedGap,
  timHeader,
} from './series-headers.js';
import { type LengthOptions, lengthRuleOf, paddedLength } from './series-length.js';
import { createProgress, lengthsOf, type SeriesSinkConfig, type SeriesTarget } from './series-sink.js';

export type SeriesFormat = 'dat' | 'tim';

export interface SeriesOptions extends LengthOptions {
  /** Of a sample in a `.tim`. With 8 or 16, the record has each file's scale. The default is 32, for floats. */
  readonly bits?: NarrowBits | 32;
}

/** How series are written. The drop-ins choose all of it. */
export interface SeriesStyle extends Pick<SeriesSinkConfig, 'lengthRule' | 'decimation'> {
  readonly formats: readonly SeriesFormat[];
  /** A trial's file name, less its suffix. */
  stemOf(trial: Trial): string;
  /** What the `.inf` calls that file; by default the same. */
  infNameOf?(stem: string): string;
  /** By default taken from the observation. */
  readonly inf?: ObservationInf;
  /** Without it, a `.tim` holds floats. */
  readonly timBits?: NarrowBits;
}

const SUFFIXES = { dat: ['.dat', '.inf'], tim: ['.tim'] } as const;
const SAMPLE_BYTES = Float32Array.BYTES_PER_ELEMENT;
/** A header is small, but can take one more block of the disk. */
const HEADER_DISK_BYTES = 4096;
/** Each thread has a copy of a trial's paths. */
const TRIAL_MEMORY_BYTES = 512;

/** PRESTO's `.dat` and `.inf`, SIGPROC's `.tim`, or both, for every trial. */
export function seriesOutput(
  plan: RunPlan,
  formats: readonly SeriesFormat[],
  options: SeriesOptions,
): Output {
  return new SeriesOutput(plan, {
    formats,
    lengthRule: lengthRuleOf(options, plan.log),
    timBits: options.bits === 32 ? undefined : options.bits,
    stemOf: (trial) => `${plan.baseName}_DM${trial.label}`,
  });
}

export class SeriesOutput implements Output {
  readonly names: readonly string[];
  readonly diskBytes: number;
  readonly memoryBytes: number;
  readonly scales = new Map<string, SeriesScale>();
  private readonly gaps: readonly SpectrumRange[];
  private freeMemory?: () => void;
  private started?: { staging: Staging; pool: WorkerPool; files: SeriesFiles; config: SeriesSinkConfig };

  constructor(
    private readonly plan: RunPlan,
    private readonly style: SeriesStyle,
  ) {
    const { observation, trials, threads, log } = plan;
    this.names = trials.flatMap((trial) => this.namesOf(trial));
    this.diskBytes = trials.reduce((bytes, trial) => bytes + this.diskBytesOf(trial), 0);
    this.memoryBytes = trials.length * (threads + 1) * TRIAL_MEMORY_BYTES;
    this.gaps = recordedGaps(observation.gaps);
    if (this.writes('dat') && this.gaps.length < observation.gaps.length) {
      log.warn(
        `an .inf has room for ${MAX_RECORDED_GAPS} gaps, so only the longest of the ${observation.gaps.length} are recorded`,
      );
    }
  }

  async start(staging: Staging, pool: WorkerPool): Promise<Sink<SeriesSinkConfig>> {
    const { observation, trials, threads } = this.plan;
    const files = new SeriesFiles(staging, threads);
    const targets = new Map<number, SeriesTarget>();
    const { lengthRule, decimation, timBits } = this.style;
    const narrowing = timBits && openNarrowing(timBits, trials.length, pool);
    this.freeMemory = narrowing && (() => pool.memory.free(narrowing.address));
    const config = { targets, lengthRule, decimation, narrowing, progress: createProgress(trials.length) };
    this.started = { staging, pool, files, config };
    const createAll = (format: SeriesFormat, headerOf?: (trial: Trial) => Uint8Array) => {
      const wanted = this.writes(format) ? trials : [];
      const named = wanted.map((trial) => ({
        name: `${this.style.stemOf(trial)}.${format}`,
        contents: headerOf?.(trial),
      }));
      return files.createAll(named, pool, { keepOpen: true });
    };
    const dats = await createAll('dat');
    const tims = await createAll('tim', (trial) =>
      encodeHeader({
        ...timHeader(observation, this.timingOf(trial), timBits),
        ...(timBits === 8 && { signed: 0 }),
      }),
    );
    for (const [slot, trial] of trials.entries()) {
      const { index, sweepSamples } = trial;
      targets.set(index, {
        slot,
        sweepSamples,
        shifts: this.shiftsOf(trial),
        dat: dats[slot],
        tim: tims[slot],
      });
    }
    return { module: compiledModule('output/series-sink.js'), config };
  }

  async finish(): Promise<void> {
    if (!this.started) throw new Error('the series were never started');
    const { staging, pool, files, config } = this.started;
    files.close();
    const format = infFormatter(this.style.inf ?? observationInf(this.plan.observation));
    const infs: NewFile[] = [];
    for (const target of config.targets.values()) {
      const trial = this.plan.trials[target.slot];
      const { valid, padded } = lengthsOf(config, target);
      if (config.narrowing && valid > 0)
        this.scales.set(`${this.style.stemOf(trial)}.tim`, scaleOf(config.narrowing, target.slot));
      if (valid === 0) for (const name of this.namesOf(trial)) staging.withdraw(name);
      else if (target.dat) {
        const stem = this.style.stemOf(trial);
        const name = this.style.infNameOf?.(stem) ?? stem;
        const { dm, epochMjd, barycentred, sampleSeconds } = this.timingOf(trial);
        const onOffPairs = this.onOffPairsOf(trial, valid, padded);
        const contents = format({
          name,
          dm,
          epochMjd,
          barycentred,
          sampleSeconds,
          samples: padded,
          onOffPairs,
        });
        infs.push({ name: `${stem}.inf`, contents });
      }
    }
    await files.createAll(infs, pool, { keepOpen: false });
    const clipped = [...this.scales.values()].map((scale) => scale.clipped).filter((count) => count > 0);
    if (clipped.length > 0) {
      this.plan.log.warn(
        `${clipped.reduce((total, count) => total + count)} samples of ${clipped.length} series do not fit in --bits ${this.style.timBits} and are clipped; the record counts them for each file`,
      );
    }
  }

  async close(): Promise<void> {
    this.freeMemory?.();
    this.freeMemory = undefined;
    this.started?.files.close();
  }

  private writes(format: SeriesFormat): boolean {
    return this.style.formats.includes(format);
  }

  private namesOf(trial: Trial): string[] {
    const stem = this.style.stemOf(trial);
    return [...new Set(this.style.formats)].flatMap((format) =>
      SUFFIXES[format].map((suffix) => stem + suffix),
    );
  }

  private diskBytesOf(trial: Trial): number {
    const span = Math.floor((this.plan.observation.spectra ?? 0) / trial.downsample);
    const valid = Math.max(0, span - trial.sweepSamples);
    const datBytes = SAMPLE_BYTES * paddedLength(this.style.lengthRule, valid, span) + 2 * HEADER_DISK_BYTES;
    const timBytes = ((this.style.timBits ?? 32) / 8) * valid + HEADER_DISK_BYTES;
    return (this.writes('dat') ? datBytes : 0) + (this.writes('tim') ? timBytes : 0);
  }

  private shiftsOf(trial: Trial): readonly Shift[] {
    return this.plan.barycentring?.shifts(trial.downsample) ?? [];
  }

  private timingOf({ dm, downsample }: Trial): SeriesTiming {
    const { observation, dmConstant, barycentring } = this.plan;
    return {
      dm,
      epochMjd: barycentring?.epochMjd(dm, dmConstant) ?? observation.startMjd,
      barycentred: barycentring !== undefined || observation.metadata.barycentric === true,
      sampleSeconds: downsample * observation.tsampSeconds,
    };
  }

  private onOffPairsOf(trial: Trial, valid: number, length: number): OnOffPair[] {
    const shifts = this.shiftsOf(trial);
    const gaps = this.gaps
      .map((gap) => scrunchedGap(gap, trial.downsample))
      .map(({ first, end }) => ({ first: shiftedLength(shifts, first), end: shiftedLength(shifts, end) }));
    return onOffPairs(gaps, valid, length);
  }
}
