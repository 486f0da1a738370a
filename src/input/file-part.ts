import { DedispError } from '../errors.js';
import type { Log } from '../log.js';
import type { SampleLayout, SpectrumSource } from '../spectra.js';
import { FileBytes, readFileRange } from './bytes.js';
import { storedBitsPerSpectrum } from './format.js';
import type { SpectrumRange } from './observation.js';
import { type CheckedHeader, readHeader } from './read-header.js';
import { cutSpectrumWarning, noSpectraMessage } from './recording.js';
import { StoredSpectra } from './stored-spectra.js';

/** One regular file. It is open only while it is read, so an observation may have any number. */
export interface FilePart extends CheckedHeader {
  readonly path: string;
  /** From the file's size: a header's `nsamples` is often stale. */
  readonly spectra: number;
}

export async function readFilePart(path: string, fileBytes: number, log: Log): Promise<FilePart> {
  const header = await readHeader((count) => readFileRange(path, 0, Math.min(count, fileBytes)), path, log);
  const dataBits = 8 * (fileBytes - header.headerBytes);
  const spectrumBits = storedBitsPerSpectrum(header.layout);
  const spectra = Math.floor(dataBits / spectrumBits);
  if (spectra === 0) throw new DedispError(noSpectraMessage(path));
  const spareBytes = Math.floor((dataBits % spectrumBits) / 8);
  if (spareBytes > 0) log.warn(cutSpectrumWarning(path, spectra, spareBytes));
  return { ...header, path, spectra };
}

export function openFilePart(
  part: FilePart,
  { first, end }: SpectrumRange,
  layout: SampleLayout,
): SpectrumSource {
  const storedBytes = storedBitsPerSpectrum(layout) / 8;
  const bytes = new FileBytes(
    part.path,
    part.headerBytes + Math.floor(first * storedBytes),
    part.headerBytes + Math.ceil(end * storedBytes),
  );
  return new StoredSpectra(bytes, { layout, byteOrder: part.byteOrder }, first, end - first);
}
