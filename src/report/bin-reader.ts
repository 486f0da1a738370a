import { sourceRectangles } from '../clean/flags.js';
import { DedispError } from '../errors.js';
import {
  CutoutFiller,
  cutoutAt,
  cutoutBytes,
  cutoutShape,
  fillerBytes,
  OVERRUN_BYTES,
} from '../search/measure/cutout.js';
import { bytesPerSpectrum, noAnnotations, type SpectrumSource } from '../spectra.js';
import type { SharedMemory } from '../workers/memory.js';

const CHUNK_BYTES = 2 ** 20;

/** A stretch of the observation that follows a dispersion sweep, in bins of several spectra. */
export interface Sweep {
  readonly binSpectra: number;
  /** Of each channel. */
  readonly bins: number;
  /** [channel] where its bins start, counted in bins from the start of the source. May be negative. */
  readonly firstBins: readonly number[];
}

/**
 * [channel][bin] sums, made on this thread with the kernel that measures candidates. They are NaN outside the source
 * and where it flags all samples. Signed bytes count 128 too high.
 */
export async function readBins(
  source: SpectrumSource,
  { binSpectra, bins, firstBins }: Sweep,
  memory: SharedMemory,
): Promise<Float64Array> {
  const { layout } = source;
  const earliest = firstBins.reduce((least, bin) => Math.min(least, bin));
  const shape = cutoutShape(
    earliest * binSpectra,
    binSpectra,
    bins,
    Int32Array.from(firstBins, (bin) => bin - earliest),
  );
  const chunkBytes = Math.ceil(CHUNK_BYTES / bytesPerSpectrum(layout)) * bytesPerSpectrum(layout);
  const sizes = [
    fillerBytes(layout.channels),
    cutoutBytes(layout.channels, bins),
    chunkBytes + OVERRUN_BYTES,
  ];
  const [tables, cells, address] = sizes.map((bytes) => memory.allocate(bytes));
  try {
    const filler = new CutoutFiller(memory.wasm, tables, layout);
    const cutout = cutoutAt(memory.wasm, cells, shape);
    for (let first = 0; first < (source.spectra ?? 0); ) {
      const annotations = noAnnotations();
      const end =
        first + (await source.read(new Uint8Array(memory.buffer, address, chunkBytes), annotations));
      if (end === first) throw new DedispError('the input is shorter than it was');
      filler.add(
        cutout,
        { first, end, address },
        sourceRectangles(annotations.flags, first, layout.channels),
      );
      first = end;
    }
    const rows = new Float64Array(cutout.sums);
    for (let cell = 0; cell < rows.length; cell++)
      rows[cell] = (rows[cell] * binSpectra) / cutout.counts[cell];
    return rows;
  } finally {
    for (const each of [tables, cells, address]) memory.free(each);
  }
}
