import type { Level } from './levels.js';

/** The best boxcar that starts in one cell of one level. `start` and `width` are in the trial's own samples. */
export interface Peak {
  readonly trial: number;
  readonly start: number;
  readonly width: number;
  readonly snr: number;
}

/** [peak][trial, start, width, snr], in any order: how peaks travel from where they are found. */
export type PackedPeaks = Float64Array;
export const PEAK_FIELDS = 4;

export function* unpackPeaks(packed: PackedPeaks): Generator<Peak> {
  for (let at = 0; at < packed.length; at += PEAK_FIELDS) {
    yield { trial: packed[at], start: packed[at + 1], width: packed[at + 2], snr: packed[at + 3] };
  }
}

export interface DetectorSettings {
  readonly threshold: number;
  /** [pass] from `boxcarLevels`. */
  readonly levels: readonly (readonly Level[])[];
}
