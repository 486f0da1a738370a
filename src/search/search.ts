import { largest } from '../numbers.js';
import type { Staging } from '../output/output.js';
import type { ScheduledRunPlan } from '../run-plan/run-plan.js';
import type { WorkerPool } from '../workers/pool.js';
import { Alerter, alertOf } from './alerts.js';
import { BurstSorter } from './bursts.js';
import { appendText, CandidateList, infoOf } from './candidate-list.js';
import type { ClusteredSpan } from './cluster/clusterer.js';
import { coverageOf } from './coverage.js';
import { type DetectorSettings, widestOf } from './detect/boxcars.js';
import { type PeakMessage, readPiece } from './detect/spill.js';
import type { DmTimeGrid } from './detection.js';
import { endingLine, headingLine, spanLine } from './detections-file.js';
import { MeasuringQueue } from './measure/queue.js';
import type { SearchOptions } from './options.js';
import { criteriaOf, detectionOf, isSignificant } from './peaks/judge.js';
import { PeakQueue } from './peaks/queue.js';
import { SinglepulseFiles } from './singlepulse.js';

export interface SearchSetup {
  readonly context: ScheduledRunPlan;
  readonly options: SearchOptions;
  readonly detector: DetectorSettings;
  readonly grid: DmTimeGrid;
  /** The lists' name, less the extension. */
  readonly stem: string;
  /** Only a shard has one. */
  readonly detectionsName?: string;
}

/** A search under way: it hands the detector's peaks on from stage to stage, and writes the candidates. */
export class Search {
  private readonly list: CandidateList;
  readonly measuring: MeasuringQueue;
  private readonly peaks: PeakQueue;
  /** In input samples. The input has been read this far past what is sifted. */
  private readonly longestSweep: number;
  private readonly singlepulse?: SinglepulseFiles;
  private readonly alerter?: Alerter;
  private hasWarned = false;

  constructor(
    private readonly setup: SearchSetup,
    private readonly staging: Staging,
    pool: WorkerPool,
    spillFolder: string,
  ) {
    const { context, options, detector, grid, stem } = setup;
    const info = infoOf(context.observation);
    const criteria = criteriaOf(context, grid, detector.threshold);
    this.longestSweep = largest(
      context.trials.map(({ sweepSamples, downsample }) => sweepSamples * downsample),
    );
    if (context.hasAlerts)
      this.alerter = new Alerter(context, grid, {
        detectionOf: (peak, pass) => detectionOf(criteria, peak, pass, this.peaks.spectra),
        isSignificant: (detection) => isSignificant(criteria, detection),
        flagsWithin: (first, end) => this.measuring.flags?.within(first, end) ?? [],
      });
    this.list = new CandidateList(info, staging, stem, options);
    const sorter = new BurstSorter(grid);
    this.measuring = new MeasuringQueue(context, grid, pool, {
      threshold: detector.threshold,
      widestSamples: largest(
        context.passes.map(({ downsample }, pass) => downsample * widestOf(detector.levels[pass])),
      ),
      isShard: setup.detectionsName !== undefined,
      onMeasured: (span, measurements) => {
        this.store(() => spanLine({ ...span, measurements }));
        sorter.add(span, measurements);
      },
      onReached: (span) => this.list.add(sorter.release(span)),
    });
    if (options.formats?.includes('singlepulse')) this.singlepulse = new SinglepulseFiles(context, staging);
    this.store(() => headingLine({ grid, info }));
    this.peaks = new PeakQueue(
      {
        ...criteria,
        spillFolder,
        listsTrials: this.singlepulse !== undefined,
        keepsDetections: setup.detectionsName !== undefined,
      },
      context.passes.map(({ downsample }, pass) => ({ downsample, levels: detector.levels[pass] })),
      pool,
      context.memoryLimitBytes,
      {
        onListed: (peaks) => this.singlepulse?.append(peaks),
        onClustered: (spans, nextSpan, sifted) => this.measure(spans, nextSpan, sifted),
      },
    );
  }

  receive(message: PeakMessage): void {
    for (const piece of message instanceof Float64Array ? [message] : message) {
      this.alerter?.receive(readPiece(piece));
      this.peaks.receive(piece);
    }
  }

  async advance(pass: number, samples: number): Promise<void> {
    for (const cluster of this.alerter?.advance(pass, samples) ?? []) {
      await this.setup.options.onAlert?.(this.list.candidateOf(alertOf(this.setup.grid, cluster)));
    }
    await this.peaks.advance(pass, samples);
    this.measuring.throwIfFailed();
  }

  async close(): Promise<void> {
    await Promise.all([this.peaks.close(), this.measuring.close()]);
  }

  onInputEnd(spectra: number): void {
    this.peaks.spectra = spectra;
  }

  finish(spectra: number): void {
    const { context } = this.setup;
    this.singlepulse?.withdrawUnfit(spectra);
    for (const warning of coverageOf(context, spectra).warnings) context.log.warn(warning);
    const { dropped, droppedFromSpans } = this.peaks;
    this.store(() => endingLine(droppedFromSpans));
    if (dropped) this.list.warnOf(dropped, context.log);
  }

  private async measure(spans: ClusteredSpan[], nextSpan: number, sifted: number): Promise<void> {
    await this.measuring.add(spans, nextSpan, sifted + this.longestSweep);
    // A stream may go on for hours, so the first dropped detections are reported at once.
    const { observation, log } = this.setup.context;
    if (this.peaks.dropped && !observation.seekable && !this.hasWarned && sifted < Infinity) {
      this.list.warnOf(this.peaks.dropped, log);
      this.hasWarned = true;
    }
  }

  private store(line: () => string): void {
    if (this.setup.detectionsName) appendText(this.staging, this.setup.detectionsName, line());
  }
}
