import { largest } from '../numbers.js';
import type { Staging } from '../output/output.js';
import type { ScheduledRunPlan } from '../run-plan/run-plan.js';
import { seriesOf, type Trial } from '../run-plan/trials.js';
import type { WorkerPool } from '../workers/pool.js';
import { Alerter, alertOf } from './alerts.js';
import { BurstSorter } from './bursts.js';
import { appendText, CandidateList, infoOf } from './candidate-list.js';
import { Clusterer } from './cluster/clusterer.js';
import { coverageOf } from './coverage.js';
import {
  type DetectorSettings,
  type PackedPeaks,
  PEAK_FIELDS,
  type Peak,
  widestOf,
} from './detect/boxcars.js';
import { Sifter } from './detect/sifter.js';
import { type Detection, type DmTimeGrid, delayAt } from './detection.js';
import { endingLine, headingLine, spanLine } from './detections-file.js';
import { MeasuringQueue } from './measure/queue.js';
import type { SearchOptions } from './options.js';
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

/** The main thread's part of a search under way: from the detector's peaks to candidates and files. */
export class Search {
  private readonly list: CandidateList;
  readonly measuring: MeasuringQueue;
  private readonly trials: ReadonlyMap<number, Trial>;
  /** [pass] */
  private readonly sifters: Sifter[] = [];
  /** By series number. */
  private readonly sifterOfSeries = new Map<number, Sifter>();
  /** [pass] the input sample at which its series start: before the data, if those are padded. */
  private readonly origins: number[];
  /** [band] */
  private readonly thresholds: number[];
  /** Of the data, once the padding after them has begun. */
  private spectra = Infinity;
  /** In input samples. The input has been read this far past what is sifted. */
  private readonly longestSweep: number;
  private readonly clusterer: Clusterer;
  private readonly singlepulse?: SinglepulseFiles;
  private readonly alerter?: Alerter;
  private hasWarned = false;

  constructor(
    private readonly setup: SearchSetup,
    private readonly staging: Staging,
    pool: WorkerPool,
  ) {
    const { context, options, detector, grid, stem } = setup;
    const info = infoOf(context.observation);
    this.trials = new Map(context.trials.map((trial) => [trial.index, trial]));
    for (const [pass, { downsample, trials }] of context.passes.entries()) {
      this.sifters[pass] = new Sifter(detector.levels[pass], downsample);
      for (const series of trials) this.sifterOfSeries.set(series, this.sifters[pass]);
    }
    this.origins = context.passes.map(
      ({ downsample, trimSamples = 0 }) => downsample * trimSamples - (context.paddingSpectra ?? 0),
    );
    this.thresholds = thresholdsOf(context, detector.threshold);
    this.longestSweep = largest(
      context.trials.map(({ sweepSamples, downsample }) => sweepSamples * downsample),
    );
    this.clusterer = new Clusterer(grid);
    if (context.hasAlerts)
      this.alerter = new Alerter(context, grid, {
        detectionOf: (peak, pass) => this.detectionOf(peak, pass),
        isSignificant: (detection) => this.isSignificant(detection),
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
  }

  receive(peaks: PackedPeaks): void {
    this.alerter?.receive(peaks);
    for (let at = 0; at < peaks.length; at += PEAK_FIELDS) {
      if (peaks[at + PEAK_FIELDS - 1] > 0) this.sifterOfSeries.get(peaks[at])?.add(peaks, at);
    }
  }

  async advance(pass: number, samples: number): Promise<void> {
    for (const cluster of this.alerter?.advance(pass, samples) ?? []) {
      await this.setup.options.onAlert?.(this.list.candidateOf(alertOf(this.setup.grid, cluster)));
    }
    for (const peaks of this.sifters[pass].advance(samples)) {
      const trial = this.trials.get(peaks[0].trial);
      if (trial) this.singlepulse?.append(trial, peaks);
      for (const peak of peaks) {
        const detection = this.detectionOf(peak, pass);
        if (detection) this.clusterer.add(detection);
      }
    }
    const sifted = Math.min(...this.sifters.map(({ siftedSamples }, at) => this.origins[at] + siftedSamples));
    const { clusterer, measuring } = this;
    await measuring.add(clusterer.advance(sifted), clusterer.nextSpan(sifted), sifted + this.longestSweep);
    // A stream may go on for hours, so the first dropped detections are reported at once.
    const { observation, log } = this.setup.context;
    if (this.clusterer.dropped && !observation.seekable && !this.hasWarned && sifted < Infinity) {
      this.list.warnOf(this.clusterer.dropped, log);
      this.hasWarned = true;
    }
  }

  close(): Promise<void> {
    for (const sifter of this.sifters) sifter.close();
    return this.measuring.close();
  }

  onInputEnd(spectra: number): void {
    this.spectra = spectra;
  }

  finish(spectra: number): void {
    const { context } = this.setup;
    this.singlepulse?.withdrawUnfit(spectra);
    for (const warning of coverageOf(context, spectra).warnings) context.log.warn(warning);
    const { dropped, droppedFromSpans } = this.clusterer;
    this.store(() => endingLine(droppedFromSpans));
    if (dropped) this.list.warnOf(dropped, context.log);
  }

  /** `peak` is in input samples from its pass's origin. Undefined if it is too weak for its band, or lies outside the data. */
  private detectionOf(peak: Peak, pass: number): Detection | undefined {
    const { grid } = this.setup;
    const { trial, band } = seriesOf(peak.trial, grid.dms.length);
    const { width, snr } = peak;
    const start = this.origins[pass] + peak.start;
    const { top, bottom } = grid.bands[band];
    const isInData =
      start + width + delayAt(grid, { trial }, bottom) > 0 &&
      start + delayAt(grid, { trial }, top) < this.spectra;
    const detection = { trial, band, start, width, snr };
    return isInData && this.isSignificant(detection) ? detection : undefined;
  }

  private isSignificant({ band, width, snr }: Detection): boolean {
    const { first, end } = this.setup.grid.bands[band];
    const { powerSamples = Infinity } = this.setup.context.observation.metadata;
    return gaussianSnr(snr, powerSamples * (end - first) * width) >= this.thresholds[band];
  }

  private store(line: () => string): void {
    if (this.setup.detectionsName) appendText(this.staging, this.setup.detectionsName, line());
  }
}

/** Of the whole band's false alarms: about what a detection plan saves on DDplan's trials. */
const PARTS_FALSE_ALARM_SHARE = 0.25;

/** [band] the least S/N. Noise passes S/N x in proportion to exp(−x²/2) and to the samples searched. */
function thresholdsOf({ bands, scheduled }: ScheduledRunPlan, threshold: number): number[] {
  const rates = scheduled.flatMap(({ pass }) => pass.dms.map(() => 1 / pass.downsample));
  const [whole, ...parts] = bands.map(({ trials }) =>
    trials.reduce((total, trial) => total + rates[trial], 0),
  );
  const excess = parts.reduce((total, part) => total + part, 0) / (PARTS_FALSE_ALARM_SHARE * whole);
  const ofParts = Math.sqrt(threshold ** 2 + 2 * Math.log(Math.max(1, excess)));
  return bands.map((_, band) => (band === 0 ? threshold : ofParts));
}

/**
 * The S/N that is as rare in Gaussian noise as `snr` is in a sum of the power of this many complex voltages, which has a
 * gamma distribution (Wilson and Hilferty 1931). At 1000 of them, 7.5 is worth only 7.
 */
export function gaussianSnr(snr: number, voltages: number): number {
  const root = Math.sqrt(voltages);
  return voltages === Infinity ? snr : 3 * root * (Math.cbrt(1 + snr / root) - 1) + 1 / (3 * root);
}
