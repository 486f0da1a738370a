import { appendFileSync } from 'node:fs';
import { DedispError, messageOf } from '../errors.js';
import { type RunPlan, type Staging, seriesSamples, type Trial } from '../output/output.js';
import { SINGLEPULSE_HEADING, singlepulseLine } from './lines.js';
import type { Detection } from './plane.js';

/** Creates the file if need be. None stays open, since there may be one for each of thousands of trials. */
export function appendText(staging: Staging, name: string, text: string): void {
  try {
    appendFileSync(staging.pathOf(name), text);
  } catch (error) {
    throw new DedispError(`${staging.finalPathOf(name)}: cannot write it: ${messageOf(error)}`, {
      cause: error,
    });
  }
}

export function singlepulseName(baseName: string, trial: Trial): string {
  return `${baseName}_DM${trial.label}.singlepulse`;
}

/** PRESTO's list for each trial. As there, one without pulses is empty and has no heading. */
export class SinglepulseFiles {
  private readonly begun = new Set<Trial>();

  constructor(
    private readonly context: RunPlan,
    private readonly staging: Staging,
  ) {
    for (const trial of context.trials) appendText(staging, singlepulseName(context.baseName, trial), '');
  }

  append(trial: Trial, detections: readonly Detection[]): void {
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
