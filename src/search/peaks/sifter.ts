import { PEAK_FIELDS, type Peak } from '../detect/boxcars.js';
import { type Piece, readPiece, SeriesStore } from '../detect/spill.js';
import { centreOf } from '../detection.js';

const KEPT_FIELDS = 3;
/** A narrow pulse that stands this many times higher than a wide one under it is no part of that one. */
const DISTINCT_HEIGHT_RATIO = 2;

/** A stretch of a pass, and its widest boxcar, in input samples. */
export interface SiftedStretch {
  readonly from: number;
  readonly until: number;
  readonly widest: number;
  readonly downsample: number;
}

/**
 * Non-maximum suppression: the detections of a pass are the peaks that no stronger one of the same trial overlaps.
 * Gives those centred in the stretch, for each trial that has any, in input samples and by time. `pieces` hold every peak
 * that reaches within half the widest boxcar of the stretch.
 */
export function* sift(pieces: readonly Piece[], stretch: SiftedStretch): Generator<Peak[]> {
  const { from, until, widest, downsample } = stretch;
  const store = new SeriesStore();
  try {
    for (const piece of pieces) {
      const peaks = readPiece(piece);
      for (let at = 0; at < peaks.length; at += PEAK_FIELDS) {
        const start = peaks[at + 1] * downsample;
        const width = peaks[at + 2] * downsample;
        const snr = peaks[at + 3];
        // A provisional peak's S/N is negated.
        if (snr > 0 && start + width > from - widest / 2 && start < until + widest / 2)
          store.push(peaks[at], start, width, snr);
      }
    }
    for (const [trial, kept] of store.take()) {
      const peaks: Peak[] = [];
      for (let at = 0; at < kept.length; at += KEPT_FIELDS)
        peaks.push({ trial, start: kept[at], width: kept[at + 1], snr: kept[at + 2] });
      const detections = localMaxima(peaks).filter(
        (peak) => centreOf(peak) >= from && centreOf(peak) < until,
      );
      if (detections.length > 0) yield detections.sort((a, b) => centreOf(a) - centreOf(b));
    }
  } finally {
    store.close();
  }
}

const heightOf = ({ width, snr }: Peak): number => snr / Math.sqrt(width);

function localMaxima(peaks: Peak[]): Peak[] {
  peaks.sort((a, b) => a.start - b.start || a.width - b.width);
  const isSuppressed = new Uint8Array(peaks.length);
  for (const [at, peak] of peaks.entries()) {
    for (let later = at + 1; later < peaks.length && peaks[later].start < peak.start + peak.width; later++) {
      const [stronger, weaker] = peak.snr >= peaks[later].snr ? [at, later] : [later, at];
      if (heightOf(peaks[weaker]) < DISTINCT_HEIGHT_RATIO * heightOf(peaks[stronger]))
        isSuppressed[weaker] = 1;
    }
  }
  return peaks.filter((_, at) => !isSuppressed[at]);
}
