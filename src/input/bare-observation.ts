import { bytesPerSpectrum, memorySource, type SampleLayout, type Setup } from '../spectra.js';
import type { Observation } from './observation.js';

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
  return bareObservation({ ...data, spectra }, async ({ first, end } = { first: 0, end: spectra }) =>
    memorySource(data.layout, bytes.subarray(Math.max(0, first) * stride, Math.max(0, end) * stride)),
  );
}
