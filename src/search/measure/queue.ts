import type { FlagLog } from '../../clean/flags.js';
import { HISTORY_MEMORY_BYTES, StreamHistory } from '../../input/history.js';
import type { RunPlan } from '../../run-plan/run-plan.js';
import type { SpectrumSource } from '../../spectra.js';
import type { WorkerPool } from '../../workers/pool.js';
import type { ClusteredSpan } from '../cluster/clusterer.js';
import { type Detection, type DmTimeGrid, strongestFirst } from '../detection.js';
import { StepQueue } from '../steps.js';
import { Measurer, measuringBytes } from './measurer.js';
import { cutoutReach, type Measurement, type Pulse } from './pulse.js';

/** With more, one cut-out would take over 200 MB. */
const MOST_CHANNELS = 2 ** 16;
/** Bounds the time that a storm of RFI takes. */
const MOST_MEASURED_IN_SPAN = 128;
const MOST_HIDDEN_IN_SPAN = 32;
/** Dedispersion waits when measuring falls this far behind. A span takes two steps. */
const MOST_STEPS_QUEUED = 8;

export type Measurements = ReadonlyMap<Detection, Measurement>;

/** The strongest detection of each cluster that is measured, and of each possible burst that one hides. */
export function headsToMeasure({ clusters, hidden }: ClusteredSpan): Detection[] {
  return clusters
    .map(({ head }) => head)
    .sort(strongestFirst)
    .slice(0, MOST_MEASURED_IN_SPAN)
    .concat(hidden.slice(0, MOST_HIDDEN_IN_SPAN).map(({ head }) => head));
}

export function measuringMemoryBytes({ observation: { layout, seekable }, threads }: RunPlan): number {
  return layout.channels > MOST_CHANNELS
    ? 0
    : measuringBytes(layout, threads) + (seekable ? 0 : HISTORY_MEMORY_BYTES);
}

export interface QueueOptions {
  readonly threshold: number;
  /** Of the boxcars, in input samples. */
  readonly widestSamples: number;
  /** A shard cannot know which local maxima will head the merged clusters, so it measures them all. */
  readonly isShard: boolean;
  /** Gets each span in order of time. */
  onMeasured(span: ClusteredSpan, measurements: Measurements): void;
  /** No span before this one is still to come. */
  onReached(span: number): Promise<void>;
}

/** Measures each span's candidates in their own data, while dedispersion goes on. */
export class MeasuringQueue {
  readonly flags?: FlagLog;
  private readonly history?: StreamHistory;
  private readonly measurer?: Measurer;
  /** Aborts at the first failure, which the next `add` throws. */
  private readonly stop = new AbortController();
  /** Spans whose cut-outs reach past what has been read, up to `end`. */
  private readonly waiting: { span: ClusteredSpan; heads: Detection[]; end: number }[] = [];
  private readonly steps = new StepQueue(this.stop, MOST_STEPS_QUEUED);
  private reached = -Infinity;

  constructor(
    { observation, cleaner, dmConstant }: RunPlan,
    private readonly grid: DmTimeGrid,
    pool: WorkerPool,
    private readonly options: QueueOptions,
  ) {
    const { layout, frequenciesMhz, tsampSeconds, seekable } = observation;
    if (layout.channels > MOST_CHANNELS) return;
    this.flags = cleaner.keepFlags();
    this.history = seekable ? undefined : new StreamHistory(layout);
    const highestDm = grid.dms[grid.dms.length - 1];
    const setup = {
      frequenciesMhz,
      tsampSeconds,
      dmConstant,
      threshold: options.threshold,
      mostShift: grid.shiftSamples,
      highestDm: 2 * grid.dms[0] < highestDm ? highestDm : undefined,
    };
    const open = observation.openUnweighted ?? observation.openWithNans ?? observation.open;
    const input = this.history ?? { ...observation, open };
    this.measurer = new Measurer(input, this.flags, setup, pool);
  }

  /** The input, before cleaning. */
  tap(source: SpectrumSource): SpectrumSource {
    return this.history?.record(source) ?? source;
  }

  /** `spans` are all that lie before `nextSpan`, and at least `spectra` have been cleaned. */
  async add(spans: Iterable<ClusteredSpan>, nextSpan: number, spectra: number): Promise<void> {
    for (const span of spans) {
      const heads = this.options.isShard ? span.maxima : headsToMeasure(span);
      this.waiting.push({ span, heads, end: this.measurer?.endOf(this.pulsesOf(heads)) ?? 0 });
      await this.startThoseRead(spectra);
    }
    await this.startThoseRead(spectra);
    const reached = this.waiting[0]?.span.span ?? nextSpan;
    if (reached > this.reached) await this.steps.add(() => this.reach(reached));
    this.reached = Math.max(this.reached, reached);
    if (reached === Infinity) await this.steps.finished;
    this.throwIfFailed();
  }

  throwIfFailed(): void {
    this.stop.signal.throwIfAborted();
  }

  async close(): Promise<void> {
    this.stop.abort();
    await this.steps.finished;
    this.measurer?.close();
    this.history?.close();
  }

  private async startThoseRead(spectra: number): Promise<void> {
    while (this.waiting.length > 0 && this.waiting[0].end <= spectra) {
      const [{ span, heads }] = this.waiting.splice(0, 1);
      await this.steps.add(async () => {
        await this.reach(span.span);
        const results = (await this.measurer?.measure(this.pulsesOf(heads), this.stop.signal)) ?? [];
        this.options.onMeasured(span, new Map(results.map((result, at) => [heads[at], result])));
      });
    }
  }

  private reach(span: number): Promise<void> {
    const { spanSamples, shiftSamples } = this.grid;
    const needed = span * spanSamples - shiftSamples - cutoutReach(this.options.widestSamples);
    this.flags?.forgetBefore(needed);
    this.history?.forgetBefore(needed);
    return this.options.onReached(span);
  }

  private pulsesOf(heads: readonly Detection[]): Pulse[] {
    const { dms, bands } = this.grid;
    return heads.map(({ trial, band, start, width }) => {
      const { lowMhz, highMhz } = bands[band];
      return { dm: dms[trial], start, width, lowMhz, highMhz };
    });
  }
}
