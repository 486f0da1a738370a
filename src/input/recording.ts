import type { SigprocHeader } from '../formats/sigproc-header.js';
import type { Log } from '../log.js';
import type { Metadata } from '../metadata.js';
import {
  bytesPerSpectrum,
  type SampleLayout,
  type Setup,
  type SpectrumRange,
  type SpectrumSource,
  sampleReader,
} from '../spectra.js';
import type { WorkerPool } from '../workers/pool.js';
import type { Peek } from './bytes.js';
import { MAX_FLOAT_SAMPLE } from './limits.js';
import type { Storage } from './observation.js';
import type { OpenOptions } from './options.js';
import type { StreamBytes } from './stream-bytes.js';

/** A kind of input. To add one, implement this and list it in `FORMATS`. */
export interface InputFormat {
  /** For messages, as in "this is a … file". */
  readonly name: string;
  /** Judges by the first bytes, of which there is at least one. */
  recognises(peek: Peek): Promise<boolean>;
  /** The regular files of one observation, in any order. */
  openFiles(files: readonly InputFile[], options: OpenOptions, log: Log): Promise<Recording>;
  /** Absent if the format cannot be read from a pipe. The recording closes `bytes`. */
  openStream?(bytes: StreamBytes, options: OpenOptions, log: Log): Promise<Recording>;
}

export interface InputFile {
  readonly path: string;
  readonly bytes: number;
}

/** All the spectra of files or of a stream. An `Observation` is the stretch of it that was asked for. */
export interface Recording extends Setup {
  /** For messages. */
  readonly name: string;
  readonly files: readonly string[];
  readonly fileStarts: readonly number[];
  readonly metadata: Metadata;
  /** Only if it has one of its own. */
  readonly header?: SigprocHeader;
  readonly layout: SampleLayout;
  readonly storage?: Storage;
  /** 0 if it is not known. */
  readonly startMjd: number;
  /** Undefined for a stream. */
  readonly spectra: number | undefined;
  readonly gaps: readonly SpectrumRange[];
  /** See `Observation.memoryBytes`. */
  memoryBytes?(threads: number): number;
  /** A stream is opened once, and may end before `range` does. Without `pool`, the calling thread does the work. */
  open(range: SpectrumRange, pool?: WorkerPool): Promise<SpectrumSource>;
  /** See `Observation.stored`. Only files may have it. */
  readonly stored?: Pick<Recording, 'layout' | 'open'>;
  /** See `Observation.openUnweighted`. */
  readonly openUnweighted?: Recording['open'];
  /** Some spectra, usually the first, from which to judge floats. Absent where they are sure to be finite. */
  probe?(): Promise<Uint8Array>;
  close(): Promise<void>;
}

const PROBE_SPECTRA = 1024;
const PROBE_BYTES = 8 * 2 ** 20;

export function probeSpectra(layout: SampleLayout): number {
  return Math.max(2, Math.min(PROBE_SPECTRA, Math.floor(PROBE_BYTES / bytesPerSpectrum(layout))));
}

/** Reads up to `spectra` into memory and closes the source. */
export async function readAndClose(source: SpectrumSource, spectra: number): Promise<Uint8Array> {
  const spectrumBytes = bytesPerSpectrum(source.layout);
  const bytes = new Uint8Array(spectra * spectrumBytes);
  try {
    return bytes.subarray(0, (await source.read(bytes)) * spectrumBytes);
  } finally {
    await source.close();
  }
}

/** Recorders often start with a stretch of zeros or NaN, which says nothing; then the middle is taken. */
export async function probeOf(
  layout: SampleLayout,
  total: number,
  open: (range: SpectrumRange) => SpectrumSource,
): Promise<Uint8Array> {
  const spectra = Math.min(total, probeSpectra(layout));
  const readFrom = (first: number): Promise<Uint8Array> =>
    readAndClose(open({ first, end: first + spectra }), spectra);
  const start = await readFrom(0);
  const spectrumBytes = bytesPerSpectrum(layout);
  const startsBlank = !Buffer.compare(
    start.subarray(0, spectrumBytes),
    start.subarray(spectrumBytes, 2 * spectrumBytes),
  );
  return startsBlank ? readFrom(Math.floor((total - spectra) / 2)) : start;
}

/** [if × channels + channel] the mean of the finite samples, or 0 where there are none. */
export function columnMeans(layout: SampleLayout, bytes: Uint8Array): Float64Array {
  const spectra = bytes.length / bytesPerSpectrum(layout);
  const sampleAt = sampleReader(layout, bytes);
  const sums = new Float64Array(layout.channels * layout.ifs);
  const counts = new Uint32Array(sums.length);
  for (let spectrum = 0; spectrum < spectra; spectrum++) {
    for (let column = 0; column < sums.length; column++) {
      const sample = sampleAt(spectrum, column);
      if (!(Math.abs(sample) <= MAX_FLOAT_SAMPLE)) continue;
      sums[column] += sample;
      counts[column]++;
    }
  }
  return sums.map((sum, column) => sum / Math.max(1, counts[column]));
}
