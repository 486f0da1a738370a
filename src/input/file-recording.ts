import { bytesPerSpectrum, type SampleLayout, type SpectrumSource } from '../spectra.js';
import { type FilePart, openFilePart } from './file-part.js';
import { openGap } from './gap.js';
import type { SpectrumRange } from './observation.js';
import { probeSpectra, type Recording, readAndClose } from './recording.js';
import { type Stretch, timelineOf } from './timeline.js';

export function fileRecording(parts: readonly FilePart[]): Recording {
  const stretches = timelineOf(parts);
  const files = stretches.filter(({ isGap }) => !isGap);
  const head = stretches[0].part;
  return {
    name: head.path,
    files: files.map(({ part }) => part.path),
    fileStarts: files.map(({ first }) => first),
    format: head,
    spectra: stretches[stretches.length - 1].end,
    gaps: stretches.filter(({ isGap }) => isGap).map(({ first, end }) => ({ first, end })),
    probe: () => probeFile(head),
    open: async (range, layout) => joinedSource(stretches, range, layout),
    async close() {},
  };
}

/** Recorders often start with a stretch of zeros or NaN, which says nothing; then the middle is taken. */
async function probeFile(part: FilePart): Promise<Uint8Array> {
  const spectra = Math.min(part.spectra, probeSpectra(part.layout));
  const readFrom = (first: number): Promise<Uint8Array> =>
    readAndClose(openFilePart(part, { first, end: first + spectra }, part.layout), spectra);
  const start = await readFrom(0);
  const spectrumBytes = bytesPerSpectrum(part.layout);
  const startsBlank = !Buffer.compare(
    start.subarray(0, spectrumBytes),
    start.subarray(spectrumBytes, 2 * spectrumBytes),
  );
  return startsBlank ? readFrom(Math.floor((part.spectra - spectra) / 2)) : start;
}

function joinedSource(
  stretches: readonly Stretch[],
  range: SpectrumRange,
  layout: SampleLayout,
): SpectrumSource {
  const spectrumBytes = bytesPerSpectrum(layout);
  const waiting = stretches.filter(({ first, end }) => first < range.end && end > range.first);
  let current: SpectrumSource | undefined;
  const openNext = async (): Promise<SpectrumSource | undefined> => {
    const stretch = waiting.shift();
    if (!stretch) return undefined;
    const first = Math.max(range.first, stretch.first) - stretch.first;
    const end = Math.min(range.end, stretch.end) - stretch.first;
    return stretch.isGap
      ? openGap(stretch.part, end - first, layout)
      : openFilePart(stretch.part, { first, end }, layout);
  };
  return {
    layout,
    spectra: range.end - range.first,
    async read(target) {
      const wanted = Math.floor(target.length / spectrumBytes);
      let count = 0;
      while (count < wanted) {
        current ??= await openNext();
        if (!current) break;
        count += await current.read(target.subarray(count * spectrumBytes));
        if (count === wanted) break;
        await current.close();
        current = undefined;
      }
      return count;
    },
    async close() {
      waiting.length = 0;
      await current?.close();
    },
  };
}
