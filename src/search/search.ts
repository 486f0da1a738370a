import type { RunPlan, Staging, Trial } from '../output/output.js';
import { Clusterer } from './cluster/clusterer.js';
import { appendText, SinglepulseFiles } from './files.js';
import { Listing, provenanceOf } from './listing.js';
import type { SearchOptions } from './options.js';
import { type DetectorSettings, type PackedPeaks, PEAK_FIELDS } from './peaks.js';
import type { Plane } from './plane.js';
import { endingLine, headingLine, spanLine } from './shard-store.js';
import { Sifter } from './sifter.js';
import { warnOfUnsearched } from './unsearched.js';

export interface SearchSetup {
  readonly context: RunPlan;
  readonly options: SearchOptions;
  readonly detector: DetectorSettings;
  readonly plane: Plane;
  /** The lists' name, less the extension. */
  readonly stem: string;
  /** Only a shard has one. */
  readonly storeName?: string;
}

/** The main thread's part of a search under way: from the detector's peaks to candidates and files. */
export class Search {
  readonly listing: Listing;
  private readonly trials: ReadonlyMap<number, Trial>;
  /** [pass] */
  private readonly sifters: Sifter[] = [];
  /** [trial index] */
  private readonly sifterOfTrial: Sifter[] = [];
  private readonly clusterer: Clusterer;
  private readonly singlepulse?: SinglepulseFiles;
  private hasWarned = false;

  constructor(
    private readonly setup: SearchSetup,
    private readonly staging: Staging,
  ) {
    const { context, options, detector, plane, stem } = setup;
    const provenance = provenanceOf(context.observation);
    this.trials = new Map(context.trials.map((trial) => [trial.index, trial]));
    for (const { index, pass, downsample } of context.trials) {
      this.sifters[pass] ??= new Sifter(detector.levels[pass], downsample);
      this.sifterOfTrial[index] = this.sifters[pass];
    }
    this.clusterer = new Clusterer(plane, (span, detections) =>
      this.store(() => spanLine({ span, detections })),
    );
    this.listing = new Listing(plane, provenance, staging, stem, options);
    if (options.formats?.includes('singlepulse')) this.singlepulse = new SinglepulseFiles(context, staging);
    this.store(() => headingLine({ plane, provenance }));
  }

  receive(peaks: PackedPeaks): void {
    for (let at = 0; at < peaks.length; at += PEAK_FIELDS) this.sifterOfTrial[peaks[at]].add(peaks, at);
  }

  async advance(pass: number, samples: number): Promise<void> {
    for (const detections of this.sifters[pass].advance(samples)) {
      const trial = this.trials.get(detections[0].trial);
      if (trial) this.singlepulse?.append(trial, detections);
      for (const detection of detections) this.clusterer.add(detection);
    }
    const sifted = this.sifters.reduce((least, sifter) => Math.min(least, sifter.siftedSamples), Infinity);
    await this.listing.add(this.clusterer.advance(sifted));
    // A stream may go on for hours, so its first storm is told at once.
    const { observation, log } = this.setup.context;
    if (this.clusterer.losses && !observation.seekable && !this.hasWarned && sifted < Infinity) {
      this.listing.warnOf(this.clusterer.losses, log);
      this.hasWarned = true;
    }
  }

  finish(spectra: number): void {
    const { context, detector } = this.setup;
    this.singlepulse?.withdrawUnfit(spectra);
    warnOfUnsearched(context, detector, spectra);
    const { losses, spanLosses } = this.clusterer;
    this.store(() => endingLine(spanLosses));
    if (losses) this.listing.warnOf(losses, context.log);
  }

  private store(line: () => string): void {
    if (this.setup.storeName) appendText(this.staging, this.setup.storeName, line());
  }
}
