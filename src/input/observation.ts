import type { SigprocHeader } from '../formats/sigproc-header.js';
import { keywordsOf } from '../formats/sigproc-metadata.js';
import type { Metadata } from '../metadata.js';
import {
  bytesPerSpectrum,
  memorySource,
  type SampleLayout,
  type SampleType,
  type Setup,
  type SpectrumRange,
  type SpectrumSource,
} from '../spectra.js';
import type { WorkerPool } from '../workers/pool.js';

/** Float samples are read as `(stored − offset) × scale`, in the rare cases where float32 arithmetic needs that. */
export interface Rescaling {
  /** [if × channels + channel] */
  readonly offsets?: Float32Array;
  /** A power of two. */
  readonly scale?: number;
}

/** How the samples lie in the files, where that differs from `layout`. */
export interface Storage {
  readonly format: string;
  readonly sampleType: SampleType | `i${number}`;
  readonly bits: number;
  readonly ifs: number;
  readonly rowSpectra: number;
}

/** One observation: a file, several consecutive files or a stream, cut to the stretch that was asked for. */
export interface Observation extends Setup, Rescaling {
  /** In time order; `-` is standard input. */
  readonly files: readonly string[];
  /** [file] the number of its first spectrum, counted from the start of the first file, gaps included. */
  readonly fileStarts: readonly number[];
  readonly metadata: Metadata;
  /** The metadata as SIGPROC's keywords. For a filterbank file, the first file's header as it stands there. */
  readonly header: SigprocHeader;
  readonly layout: SampleLayout;
  readonly storage?: Storage;
  /** What reading takes on so many threads, where that is much. */
  memoryBytes?(threads: number): number;
  /** Of the first spectrum that is read. */
  readonly startMjd: number;
  /** Spectra of the files that lie before the first one read. */
  readonly skippedSpectra: number;
  /** Undefined for a stream. */
  readonly spectra: number | undefined;
  /** Stretches between files and dropped rows, which are filled and flagged as lost. Counted from the first spectrum read, like `range` below. */
  readonly gaps: readonly SpectrumRange[];
  /** False for a stream, which can be opened only once and only whole. */
  readonly seekable: boolean;
  /** Float samples are all finite. The source may decode on `pool`, and the caller closes it. */
  open(range?: SpectrumRange, pool?: WorkerPool): Promise<SpectrumSource>;
  /**
   * Where `open` gives floats that are scaled integers, as in PSRFITS: those integers, in blocks that carry their
   * scalings. `{ ...observation, ...observation.stored }` is the narrowest form of any observation.
   */
  readonly stored?: Pick<Observation, 'layout' | 'open'>;
  /** Where there are `stored` integers: `open` with every weight but 0 taken as 1, as a search takes them. */
  readonly openUnweighted?: Observation['open'];
  /** Where `open` replaces floats, by a mean that depends on where it began: `open` with NaN in their place. */
  readonly openWithNans?: Observation['open'];
  /** Lets go of a stream, whether or not it was opened. */
  close(): Promise<void>;
}

/** The observation with some of its metadata replaced. */
export function withMetadata(observation: Observation, changes: Metadata): Observation {
  return {
    ...observation,
    metadata: { ...observation.metadata, ...changes },
    header: { ...observation.header, ...keywordsOf(changes) },
  };
}

export interface BareData extends Setup {
  /** Stands where a file's name would in messages. */
  readonly name: string;
  readonly layout: SampleLayout;
  readonly spectra: number | undefined;
  readonly startMjd?: number;
}

/** An observation that no file holds. */
export function bareObservation(
  { name, startMjd = 0, ...data }: BareData,
  open: Observation['open'],
): Observation {
  const seekable = data.spectra !== undefined;
  return {
    ...data,
    files: [name],
    fileStarts: [0],
    metadata: {},
    header: {},
    startMjd,
    skippedSpectra: 0,
    gaps: [],
    seekable,
    open,
    async close() {},
  };
}

export function memoryObservation(data: Omit<BareData, 'spectra'>, bytes: Uint8Array): Observation {
  const stride = bytesPerSpectrum(data.layout);
  const spectra = Math.floor(bytes.length / stride);
  return bareObservation({ ...data, spectra }, async (range) =>
    memorySource(
      data.layout,
      bytes,
      range && { first: Math.max(0, range.first), end: Math.min(spectra, range.end) },
    ),
  );
}
