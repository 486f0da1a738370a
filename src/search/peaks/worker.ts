// The three tasks between the detector and measuring, on any thread. They keep nothing from one task to the next.
import { seriesNumber, seriesOf } from '../../run-plan/trials.js';
import type { TaskHandler } from '../../workers/pool.js';
import { type ClusteredSpan, Clusterer, type Dropped } from '../cluster/clusterer.js';
import { PEAK_FIELDS } from '../detect/boxcars.js';
import { type Piece, PieceWriter, readPiece } from '../detect/spill.js';
import { type Detection, spanOf } from '../detection.js';
import { detectionOf, type PeakCriteria } from './judge.js';
import { type SiftedStretch, sift } from './sifter.js';

export interface PeaksConfig extends PeakCriteria {
  readonly spillFolder: string;
  /** Whether the whole band's sifted peaks are wanted, trial by trial. */
  readonly listsTrials: boolean;
  /** Whether a clustered span is to have its `detections`. */
  readonly keepsDetections: boolean;
}

/** Gives a stretch of a pass's detections: `Sifted`. */
export interface SiftTask extends SiftedStretch {
  readonly kind: 'sift';
  readonly pass: number;
  readonly peaks: readonly Piece[];
  /** Of the data, or Infinity while their end has not been read. */
  readonly spectra: number;
}

export interface Sifted {
  /** By span. Detections are packed like peaks, by their series. */
  readonly detections: ReadonlyMap<number, readonly Piece[]>;
  /** By trial and then by time, in input samples from the pass's origin. */
  readonly listed: readonly Piece[];
}

/** `select` gives those of a span's detections that it has room for, and `cluster` a span from those of three. */
export interface SpanTask {
  readonly kind: 'select' | 'cluster';
  readonly span: number;
  readonly detections: readonly Piece[];
}

export interface Selected {
  readonly detections: readonly Piece[];
  readonly dropped?: Dropped;
}

export interface Clustered {
  readonly span: ClusteredSpan;
  readonly dropped?: Dropped;
}

export function createTaskHandler(
  config: PeaksConfig,
): TaskHandler<SiftTask | SpanTask, Sifted | Selected | Clustered> {
  const { grid, spillFolder } = config;
  const write = (writer: PieceWriter, { trial, band, start, width, snr }: Detection): void =>
    writer.add(seriesNumber(trial, band, grid.dms.length), start, width, snr);

  function siftStretch(task: SiftTask): Sifted {
    const writers = new Map<number, PieceWriter>();
    const listed = new PieceWriter(spillFolder);
    for (const peaks of sift(task.peaks, task)) {
      for (const peak of peaks) {
        if (config.listsTrials && peak.trial < grid.dms.length)
          listed.add(peak.trial, peak.start, peak.width, peak.snr);
        const detection = detectionOf(config, peak, task.pass, task.spectra);
        if (!detection) continue;
        const span = spanOf(grid, detection);
        const writer = writers.get(span) ?? new PieceWriter(spillFolder);
        writers.set(span, writer);
        write(writer, detection);
      }
    }
    const detections = new Map([...writers].map(([span, writer]) => [span, writer.take()]));
    return { detections, listed: listed.take() };
  }

  function clustererOf(pieces: readonly Piece[]): Clusterer {
    const clusterer = new Clusterer(grid);
    for (const piece of pieces) {
      const packed = readPiece(piece);
      for (let at = 0; at < packed.length; at += PEAK_FIELDS) {
        const { trial, band } = seriesOf(packed[at], grid.dms.length);
        clusterer.add({ trial, band, start: packed[at + 1], width: packed[at + 2], snr: packed[at + 3] });
      }
    }
    return clusterer;
  }

  return (task) => {
    if (task.kind === 'sift') return siftStretch(task);
    const clusterer = clustererOf(task.detections);
    if (task.kind === 'cluster') {
      const span = clusterer.cluster(task.span);
      return {
        span: config.keepsDetections ? span : { ...span, detections: [] },
        dropped: clusterer.dropped,
      };
    }
    const writer = new PieceWriter(spillFolder);
    for (const detection of clusterer.detectionsOf(task.span)) write(writer, detection);
    return { detections: writer.take(), dropped: clusterer.dropped };
  };
}
