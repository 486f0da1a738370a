import { bytesPerSpectrum, type SampleLayout, type SpectrumSource } from '../spectra.js';
import type { SpectrumRange } from './observation.js';
import type { CheckedHeader } from './read-header.js';

/** The spectra of files or of a stream as they were stored, before any option is applied. */
export interface Recording {
  /** For messages. */
  readonly name: string;
  readonly files: readonly string[];
  readonly fileStarts: readonly number[];
  /** Of the first file. */
  readonly format: CheckedHeader;
  /** Undefined for a stream. */
  readonly spectra: number | undefined;
  readonly gaps: readonly SpectrumRange[];
  /** Some spectra from which to judge the samples, usually the first. */
  probe(): Promise<Uint8Array>;
  /** `layout` may differ from the header's in sign and in the IFs summed. A stream may end before `range` does. */
  open(range: SpectrumRange, layout: SampleLayout): Promise<SpectrumSource>;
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

export function cutSpectrumWarning(name: string, spectra: number, spareBytes: number): string {
  return `${name}: it ends in the middle of a spectrum; using the ${spectra} whole ones and leaving ${spareBytes} ${spareBytes === 1 ? 'byte' : 'bytes'}`;
}

export function noSpectraMessage(name: string): string {
  return `${name}: there is a header but not one whole spectrum; was the recording or copy interrupted?`;
}
