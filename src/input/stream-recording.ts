import type { Readable } from 'node:stream';
import { DedispError } from '../errors.js';
import type { Log } from '../log.js';
import { memorySource } from '../spectra.js';
import { storedBitsPerSpectrum } from './format.js';
import { type CheckedHeader, readHeader } from './read-header.js';
import {
  cutSpectrumWarning,
  noSpectraMessage,
  probeSpectra,
  type Recording,
  readAndClose,
} from './recording.js';
import { StoredSpectra } from './stored-spectra.js';
import { StreamBytes } from './stream-bytes.js';

export async function openStreamRecording(
  path: string,
  name: string,
  stream: Readable,
  log: Log,
  signal?: AbortSignal,
): Promise<Recording> {
  const bytes = new StreamBytes(name, stream, signal);
  try {
    const format = await readHeader((count) => bytes.peek(count), name, log);
    await bytes.skip(format.headerBytes);
    const spectrumBits = storedBitsPerSpectrum(format.layout);
    if (8 * (await bytes.peek(spectrumBits / 8)).length < spectrumBits)
      throw new DedispError(noSpectraMessage(name));
    return streamRecording(name, path, bytes, format, log);
  } catch (error) {
    await bytes.close();
    throw error;
  }
}

function streamRecording(
  name: string,
  path: string,
  bytes: StreamBytes,
  format: CheckedHeader,
  log: Log,
): Recording {
  const spectrumBits = storedBitsPerSpectrum(format.layout);
  let isOpened = false;
  return {
    name,
    files: [path],
    fileStarts: [0],
    format,
    spectra: undefined,
    gaps: [],
    async probe() {
      const spectra = probeSpectra(format.layout);
      const peeked = await bytes.peek((spectra * spectrumBits) / 8);
      const asBytes = memorySource({ sampleType: 'u8', channels: 1, ifs: 1, summedIfs: [0] }, peeked);
      return readAndClose(new StoredSpectra(asBytes, format, 0, spectra), spectra);
    },
    async open({ first, end }, layout) {
      if (isOpened) throw new DedispError(`${name}: a stream can be read only once; save it to a file first`);
      isOpened = true;
      await bytes.skip(Math.floor((first * spectrumBits) / 8));
      const onEnd = (spectra: number, spareBytes: number): void => {
        if (spectra === first) throw new DedispError(`${name}: it ended before the time given by --start`);
        if (spareBytes > 0) log.warn(cutSpectrumWarning(name, spectra, spareBytes));
      };
      const source = new StoredSpectra(bytes, { ...format, layout }, first, end - first, onEnd);
      return {
        layout,
        spectra: undefined,
        read: (target) => source.read(target),
        close: () => source.close(),
      };
    },
    close: () => bytes.close(),
  };
}
