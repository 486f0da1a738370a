import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout, type SpectrumSource } from '../../spectra.js';
import { MEASURED_SPECTRA, MOST_MEASURED_SPECTRA } from '../meter.js';
import { PIECE_BYTES, type Stage } from '../stage.js';
import type { Tally } from '../summary.js';
import { Workspace } from '../workspace.js';
import { type AutoSettings, blocksOf } from './blocks.js';
import { WINDOW_BLOCKS } from './channel-history.js';
import { judge, type Verdict } from './judge.js';
import { PackedWriter } from './packed-writer.js';
import { Repeats } from './repeats.js';
import { BYTE_LEVEL, BYTE_SIGMA, byteWriter, floatWriter } from './scaling-writers.js';
import type { Writer } from './writer.js';

const MOST_BLOCK_BYTES = 2 ** 25;
/** The statistics of a window of blocks, and the writers' tables. */
const BYTES_PER_CHANNEL = 512;

/** Other spectra must be turned into floats first. */
export function suitsAuto(layout: SampleLayout): boolean {
  return layout.ifs === 1 && layout.sampleType !== 'u16';
}

/** Masks dead and outlying channels block by block, and gives the rest equal weight. See docs/interference.md. */
export function autoStage(input: SampleLayout, settings: AutoSettings): Stage {
  const spectrumBytes = bytesPerSpectrum(input);
  const wanted = Math.min(settings.blockSpectra, MOST_MEASURED_SPECTRA, MOST_BLOCK_BYTES / spectrumBytes);
  const blockSpectra = MEASURED_SPECTRA * Math.max(2, Math.ceil(wanted / MEASURED_SPECTRA));
  const becomesBytes = input.sampleType === 'u4' || input.sampleType === 'i8';
  const layout: SampleLayout = becomesBytes ? { ...input, sampleType: 'u8' } : input;
  return {
    layout,
    memoryBytes:
      WINDOW_BLOCKS * blockSpectra * spectrumBytes + PIECE_BYTES + BYTES_PER_CHANNEL * input.channels,
    delaySpectra: WINDOW_BLOCKS * blockSpectra,
    pieces: (source, tally) => cleanBlocks(source, tally, layout, { ...settings, blockSpectra }),
  };
}

async function* cleanBlocks(
  source: SpectrumSource,
  tally: Tally,
  output: SampleLayout,
  settings: AutoSettings,
): AsyncGenerator<Uint8Array, void> {
  const { layout } = source;
  const [inputBytes, outputBytes] = [bytesPerSpectrum(layout), bytesPerSpectrum(output)];
  const workspace = new Workspace();
  const repeats = new Repeats(workspace, inputBytes, outputBytes, settings.blockSpectra);
  const writer = writerFor(workspace, layout, settings.ignoredChannels);
  let verdict: Verdict | undefined;
  for await (const block of blocksOf(source, workspace, repeats, tally, settings)) {
    const { window, own, flags } = block;
    verdict = own < window.length ? judge(window, own, verdict) : unmeasured(layout, verdict);
    const bounds = [0, ...block.varying, flags.length];
    for (let part = 0; part < 3; part++) {
      const [first, end] = bounds.slice(part);
      if (first === end) continue;
      const applied =
        part === 1 ? verdict : constantPart(verdict, part === 0 ? verdict.startLift : verdict.endLift);
      tally.addSpectra(end - first, applied.masked);
      let next = first;
      for (const piece of writer.write(block.bytes.subarray(first * inputBytes, end * inputBytes), applied)) {
        repeats.hold(piece, flags.subarray(next, next + piece.length / outputBytes));
        next += piece.length / outputBytes;
        yield piece;
      }
    }
  }
}

function constantPart(verdict: Verdict, lift: number): Verdict {
  return { ...verdict, masked: verdict.masked.map(() => 1), startLift: lift, endLift: lift };
}

function writerFor(workspace: Workspace, layout: SampleLayout, ignoredChannels: readonly number[]): Writer {
  if (layout.sampleType === 'f32') return floatWriter(workspace, layout);
  if (SAMPLE_BITS[layout.sampleType] > 2) return byteWriter(workspace, layout);
  return new PackedWriter(workspace, layout, ignoredChannels);
}

/** A last block too short to measure is treated like the one before, and if it is the only one, left as it is. */
function unmeasured({ channels, sampleType }: SampleLayout, before: Verdict | undefined): Verdict {
  if (before) return { ...before, startBaselines: before.endBaselines, startLift: before.endLift };
  const [level, sigma] = sampleType === 'f32' ? [0, 1] : [BYTE_LEVEL, BYTE_SIGMA];
  const baselines = new Float64Array(channels).fill(level);
  return {
    masked: new Uint8Array(channels),
    startBaselines: baselines,
    endBaselines: baselines,
    sigmas: new Float64Array(channels).fill(sigma),
    startLift: 0,
    endLift: 0,
  };
}
