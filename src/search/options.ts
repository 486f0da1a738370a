import { UsageError } from '../errors.js';
import { DEFAULT_MAX_WIDTH_SECONDS, WIDEST_SECONDS } from '../plan/smearing.js';
import type { Candidate } from './candidate.js';

export const SEARCH_FORMATS = ['cand', 'csv', 'singlepulse'] as const;
export type SearchFormat = (typeof SEARCH_FORMATS)[number];

export const DEFAULT_THRESHOLD = 7;
export const DEFAULT_MIN_BAND = 0.16;
/** Each further size of part costs about two searches of the whole band. */
const NARROWEST_BAND = 1 / 64;
/** Below this, noise passes in nearly every cell of the detector. */
const LOWEST_THRESHOLD = 3;

export interface DetectionOptions {
  /** The least S/N that is listed; 7 by default. */
  readonly threshold?: number;
  /** The widest boxcar; by default 0.1, or the smearing within the lowest channel if that is more. */
  readonly maxWidthSeconds?: number;
  /** The narrowest part of the band that is searched, as a fraction of it; 0.16 by default, and 1 for no parts. */
  readonly minBand?: number;
}

export interface SearchOptions extends DetectionOptions {
  /** None by default, which writes no file. */
  readonly formats?: readonly SearchFormat[];
  /** Called, and awaited, as each candidate becomes final. They come in order of time. */
  readonly onCandidate?: (candidate: Candidate) => void | Promise<void>;
  /** The same for a stream's bursts, as soon as they are seen. */
  readonly onAlert?: (candidate: Candidate) => void | Promise<void>;
}

export function checkedDetectionOptions({
  threshold = DEFAULT_THRESHOLD,
  maxWidthSeconds = DEFAULT_MAX_WIDTH_SECONDS,
  minBand = DEFAULT_MIN_BAND,
}: DetectionOptions): Required<DetectionOptions> {
  if (!(Number.isFinite(threshold) && threshold >= LOWEST_THRESHOLD)) {
    throw new UsageError(
      `--threshold is an S/N and must be at least ${LOWEST_THRESHOLD}, but is ${threshold}`,
    );
  }
  if (!(maxWidthSeconds > 0 && maxWidthSeconds <= WIDEST_SECONDS)) {
    throw new UsageError(
      `--max-width is in seconds and must be above 0 and at most ${WIDEST_SECONDS}, but is ${maxWidthSeconds}`,
    );
  }
  if (!(minBand >= NARROWEST_BAND && minBand <= 1)) {
    throw new UsageError(
      `--min-band is a fraction of the band, from ${NARROWEST_BAND} (1/64) to 1, but is ${minBand}`,
    );
  }
  return { threshold, maxWidthSeconds, minBand };
}
