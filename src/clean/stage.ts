import { copyBytes } from '../copy-bytes.js';
import { bytesPerSpectrum, type SampleLayout, type SpectrumSource } from '../spectra.js';
import type { Tally } from './summary.js';

/** One pass over the spectra. It reads blocks of its own choosing, so its result cannot depend on who reads it. */
export interface Stage {
  /** Of its output. */
  readonly layout: SampleLayout;
  readonly memoryBytes: number;
  readonly delaySpectra: number;
  /** Whole spectra, in order. A piece is valid until the next is asked for. */
  pieces(source: SpectrumSource, tally: Tally): AsyncIterator<Uint8Array, void>;
}

/** A piece of this size is still in the cache when it is copied out. */
export const PIECE_BYTES = 2 ** 17;

export function spectraPerPiece(spectrumBytes: number): number {
  return Math.ceil(PIECE_BYTES / spectrumBytes);
}

export function throughStage(source: SpectrumSource, stage: Stage, tally: Tally): SpectrumSource {
  const spectrumBytes = bytesPerSpectrum(stage.layout);
  const pieces = stage.pieces(source, tally);
  let piece: Uint8Array = new Uint8Array(0);
  return {
    layout: stage.layout,
    spectra: source.spectra,
    async read(target) {
      const wanted = target.length - (target.length % spectrumBytes);
      let filled = 0;
      while (filled < wanted) {
        if (piece.length === 0) {
          const next = await pieces.next();
          if (next.done) break;
          piece = next.value;
        }
        const bytes = Math.min(piece.length, wanted - filled);
        copyBytes(piece.subarray(0, bytes), target, filled);
        piece = piece.subarray(bytes);
        filled += bytes;
      }
      return filled / spectrumBytes;
    },
    close: () => source.close(),
  };
}
