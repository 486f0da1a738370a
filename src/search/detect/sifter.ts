import type { Trial } from '../../run-plan/trials.js';
import { centreOf } from '../detection.js';
import {
  type Level,
  type PackedPeaks,
  PEAK_FIELDS,
  type Peak,
  searchedSamples,
  widestOf,
} from './boxcars.js';
import { SeriesStore } from './spill.js';

const KEPT_FIELDS = 3;
/** A narrow pulse that stands this many times higher than a wide one under it is no part of that one. */
const DISTINCT_HEIGHT_RATIO = 2;

/** Non-maximum suppression: the detections of a pass are the peaks that no stronger one of the same trial overlaps. */
export class Sifter {
  /** Every detection whose centre lies before this input sample has been given out. */
  siftedSamples = 0;
  /** By series: [peak][start, width, snr], in input samples. */
  private pending = new SeriesStore();
  private readonly widest: number;

  constructor(
    private readonly levels: readonly Level[],
    private readonly downsample: Trial['downsample'],
  ) {
    this.widest = downsample * widestOf(levels);
  }

  /** Takes the peak that begins at `at`. */
  add(peaks: PackedPeaks, at: number): void {
    const [trial, start, width, snr] = [peaks[at], peaks[at + 1], peaks[at + 2], peaks[at + PEAK_FIELDS - 1]];
    this.pending.push(trial, start * this.downsample, width * this.downsample, snr);
  }

  /** For each trial that has any, those that are final once it has `written` samples, in input samples and by time. */
  *advance(written: number): Generator<Peak[]> {
    const searched = written === Infinity ? written : searchedSamples(written, this.levels);
    const from = this.siftedSamples;
    const until = searched * this.downsample - this.widest / 2;
    if (until <= from) return;
    this.siftedSamples = until;
    const taken = this.pending;
    this.pending = new SeriesStore();
    try {
      for (const [trial, kept] of taken.take()) {
        const peaks = Array.from({ length: kept.length / KEPT_FIELDS }, (_, peak) => {
          const at = KEPT_FIELDS * peak;
          return { trial, start: kept[at], width: kept[at + 1], snr: kept[at + 2] };
        });
        for (const { start, width, snr } of peaks) {
          if (start + width > until - this.widest / 2) this.pending.push(trial, start, width, snr);
        }
        const detections = localMaxima(peaks).filter(
          (peak) => centreOf(peak) >= from && centreOf(peak) < until,
        );
        if (detections.length > 0) yield detections.sort((a, b) => centreOf(a) - centreOf(b));
      }
    } finally {
      taken.close();
    }
  }

  close(): void {
    this.pending.close();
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
