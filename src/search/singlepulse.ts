import { fixed } from '../formats/printf.js';
import type { Staging } from '../output/output.js';
import type { RunPlan } from '../run-plan/run-plan.js';
import { seriesSamples, type Trial } from '../run-plan/trials.js';
import { appendText } from './candidate-list.js';
import { type PackedPeaks, type Peak, unpackPeaks } from './detect/boxcars.js';

export function singlepulseName(baseName: string, trial: Trial): string {
  return `${baseName}_DM${trial.label}.singlepulse`;
}

/** PRESTO's list for each trial. As there, one without pulses is empty and has no heading. */
export class SinglepulseFiles {
  private readonly begun = new Set<Trial>();
  private readonly trials: ReadonlyMap<number, Trial>;

  constructor(
    private readonly context: RunPlan,
    private readonly staging: Staging,
  ) {
    this.trials = new Map(context.trials.map((trial) => [trial.index, trial]));
    for (const trial of context.trials) appendText(staging, singlepulseName(context.baseName, trial), '');
  }

  /** `peaks` are in input samples, and those of a trial in order of time. */
  append(peaks: PackedPeaks): void {
    const byTrial = new Map<number, Peak[]>();
    for (const peak of unpackPeaks(peaks)) {
      if (!byTrial.get(peak.trial)?.push(peak)) byTrial.set(peak.trial, [peak]);
    }
    for (const [index, detections] of byTrial) {
      const trial = this.trials.get(index);
      if (trial) this.appendTo(trial, detections);
    }
  }

  private appendTo(trial: Trial, detections: readonly Peak[]): void {
    const { dm, downsample } = trial;
    const sampleSeconds = downsample * this.context.observation.tsampSeconds;
    const lines = detections.map(({ start, width, snr }) =>
      singlepulseLine(dm, { start: start / downsample, width: width / downsample, snr }, sampleSeconds),
    );
    const heading = this.begun.has(trial) ? '' : SINGLEPULSE_HEADING;
    this.begun.add(trial);
    appendText(this.staging, singlepulseName(this.context.baseName, trial), heading + lines.join(''));
  }

  /** A trial that a stream turned out too short for gets no file, since an empty one says that it had no pulses. */
  withdrawUnfit(spectra: number): void {
    const { trials, baseName } = this.context;
    for (const trial of trials) {
      if (seriesSamples(trial, spectra) <= 0) this.staging.withdraw(singlepulseName(baseName, trial));
    }
  }
}

const SINGLEPULSE_HEADING = '# DM      Sigma      Time (s)     Sample    Downfact\n';

/** PRESTO's five columns. `start` and `width` are in samples of the trial, which last `sampleSeconds`. */
export function singlepulseLine(
  dm: number,
  { start, width, snr }: { readonly start: number; readonly width: number; readonly snr: number },
  sampleSeconds: number,
): string {
  const sample = start + Math.floor(width / 2);
  const columns = [
    fixed(dm, 2).padStart(7),
    fixed(snr, 2).padStart(7),
    fixed(sample * sampleSeconds, 6).padStart(13),
    String(sample).padStart(10),
    `    ${String(width).padStart(3)}`,
  ];
  return `${columns.join(' ')}\n`;
}
