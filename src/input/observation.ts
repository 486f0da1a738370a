import type { SigprocHeader } from '../formats/sigproc-keywords.js';
import type { SampleLayout, Setup, SpectrumSource } from '../spectra.js';

/** Spectra `first` up to, not including, `end`. */
export interface SpectrumRange {
  readonly first: number;
  readonly end: number;
}

/** Float samples are read as `(stored − offset) × scale`, in the rare cases where float32 arithmetic needs that. */
export interface Rescaling {
  /** [if × channels + channel] */
  readonly offsets?: Float32Array;
  /** A power of two. */
  readonly scale?: number;
}

/** One observation: a file, several consecutive files or a stream, cut to the stretch that was asked for. */
export interface Observation extends Setup, Rescaling {
  /** In time order; `-` is standard input. */
  readonly files: readonly string[];
  /** [file] the number of its first spectrum, counted from the start of the first file, gaps included. */
  readonly fileStarts: readonly number[];
  /** The first file's, as it stands there. */
  readonly header: SigprocHeader;
  readonly layout: SampleLayout;
  /** Of the first spectrum that is read. */
  readonly startMjd: number;
  /** Spectra of the files that lie before the first one read. */
  readonly skippedSpectra: number;
  /** Undefined for a stream. */
  readonly spectra: number | undefined;
  /** Stretches between files, which are filled. Counted from the first spectrum read, like `range` below. */
  readonly gaps: readonly SpectrumRange[];
  /** False for a stream, which can be opened only once and only whole. */
  readonly seekable: boolean;
  /** Float samples are all finite. The caller closes the source. */
  open(range?: SpectrumRange): Promise<SpectrumSource>;
  /** Lets go of a stream, whether or not it was opened. */
  close(): Promise<void>;
}
