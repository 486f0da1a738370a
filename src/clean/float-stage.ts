import { bytesPerSpectrum, type SampleLayout, type SpectrumSource } from '../spectra.js';
import { Clipper } from './clipper.js';
import { FloatRows } from './float-rows.js';
import { type IntervalMask, Masker } from './interval-mask.js';
import { PIECE_BYTES, type Stage, spectraPerPiece } from './stage.js';
import type { Tally } from './summary.js';
import { Workspace } from './workspace.js';
import { ZeroDmFilter } from './zero-dm.js';

export type ZeroDmStep =
  | { readonly kind: 'plain'; readonly liveChannels: number }
  | { readonly kind: 'weighted'; readonly bandpassSpectra: number };

export interface FloatSteps {
  readonly clip?: { readonly sigma: number; readonly blockSpectra: number };
  readonly zeroDm?: ZeroDmStep;
  readonly mask?: IntervalMask;
  /** Whether `--rfi auto` counts the spectra instead. */
  readonly isCountedElsewhere?: boolean;
}

/** Turns spectra into floats with their IFs summed, and does the steps of PRESTO and SIGPROC, in the order above. */
export function floatStage(input: SampleLayout, steps: FloatSteps): Stage {
  const spectrumBytes = bytesPerSpectrum(input);
  const blockSpectra = steps.clip?.blockSpectra ?? spectraPerPiece(spectrumBytes);
  // The first read holds all the spectra that give the bandpass.
  const bandpassSpectra = steps.zeroDm?.kind === 'weighted' && !steps.mask ? steps.zeroDm.bandpassSpectra : 1;
  const firstSpectra = blockSpectra * Math.ceil(bandpassSpectra / blockSpectra);
  return {
    layout: { sampleType: 'f32', channels: input.channels, ifs: 1, summedIfs: [0] },
    memoryBytes: firstSpectra * (spectrumBytes + 16) + (input.ifs + 1) * (PIECE_BYTES + 32 * input.channels),
    delaySpectra: firstSpectra,
    pieces: (source, tally) => cleanBlocks(source, tally, steps, firstSpectra, blockSpectra),
  };
}

async function* cleanBlocks(
  source: SpectrumSource,
  tally: Tally,
  { clip, zeroDm, mask, isCountedElsewhere }: FloatSteps,
  firstSpectra: number,
  blockSpectra: number,
): AsyncGenerator<Uint8Array, void> {
  const spectrumBytes = bytesPerSpectrum(source.layout);
  const workspace = new Workspace();
  const rows = new FloatRows(workspace, source.layout);
  const room = workspace.allocate(Uint8Array, firstSpectra * spectrumBytes);
  const clipper = clip && new Clipper(rows, clip.sigma);
  const masker = mask && new Masker(rows, mask);
  let filter: ZeroDmFilter | undefined;
  for (let wanted = firstSpectra; ; wanted = blockSpectra) {
    const read = await source.read(room.subarray(0, wanted * spectrumBytes));
    filter ??= zeroDm && filterFor(zeroDm, rows, mask, room, read);
    for (let start = 0; start < read; start += blockSpectra) {
      const block = room.subarray(start * spectrumBytes);
      const spectra = Math.min(blockSpectra, read - start);
      clipper?.study(block, spectra);
      for (const [first, count] of rows.lots(block, spectra)) {
        tally.clippedSpectra += clipper?.clip(first, count) ?? 0;
        filter?.apply(count);
        // The plain filter leaves no bandpass for a masked sample to match.
        masker?.apply(count, zeroDm?.kind === 'plain' ? undefined : (clipper?.bandpass ?? mask?.padValues));
        yield new Uint8Array(rows.values.buffer, rows.values.byteOffset, count * rows.rowBytes);
      }
    }
    if (!isCountedElsewhere) tally.addSpectra(read);
    if (read < wanted) return;
  }
}

function filterFor(
  step: ZeroDmStep,
  rows: FloatRows,
  mask: IntervalMask | undefined,
  firstBlock: Uint8Array,
  spectra: number,
): ZeroDmFilter {
  if (step.kind === 'plain') return ZeroDmFilter.plain(rows, step.liveChannels);
  if (mask) return ZeroDmFilter.weighted(rows, Float64Array.from(mask.padValues));
  const wanted = new Uint8Array(Math.min(spectra, step.bandpassSpectra)).fill(1);
  const bandpass = rows.channelSums(firstBlock, wanted).map((sum) => sum / wanted.length);
  return ZeroDmFilter.weighted(rows, bandpass);
}
