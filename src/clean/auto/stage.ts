import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout, type SpectrumSource } from '../../spectra.js';
import { PIECE_BYTES, type Stage } from '../stage.js';
import type { Tally } from '../summary.js';
import { Workspace } from '../workspace.js';
import { type MeasuredBlock, WINDOW_BLOCKS } from './channel-history.js';
import { judge, type Verdict } from './judge.js';
import { MEASURED_SPECTRA, Meter, MOST_MEASURED_SPECTRA, offsetOf } from './meter.js';
import { channelStates } from './outliers.js';
import { PackedWriter } from './packed-writer.js';
import { BYTE_LEVEL, BYTE_SIGMA, byteWriter, floatWriter } from './scaling-writers.js';
import type { Writer } from './writer.js';

const BLOCKS_AHEAD = WINDOW_BLOCKS / 2;
const MOST_BLOCK_BYTES = 2 ** 25;
/** The statistics of a window of blocks, and the writers' tables. */
const BYTES_PER_CHANNEL = 512;

export interface AutoSettings {
  /** The least length of a block. A pulse that is no longer is never masked. */
  readonly blockSpectra: number;
  readonly ignoredChannels: readonly number[];
}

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
  return {
    layout: becomesBytes ? { ...input, sampleType: 'u8' } : input,
    memoryBytes:
      WINDOW_BLOCKS * blockSpectra * spectrumBytes + PIECE_BYTES + BYTES_PER_CHANNEL * input.channels,
    delaySpectra: WINDOW_BLOCKS * blockSpectra,
    pieces: (source, tally) => cleanBlocks(source, tally, { ...settings, blockSpectra }),
  };
}

async function* cleanBlocks(
  source: SpectrumSource,
  tally: Tally,
  { blockSpectra, ignoredChannels }: AutoSettings,
): AsyncGenerator<Uint8Array, void> {
  const { layout } = source;
  const spectrumBytes = bytesPerSpectrum(layout);
  const workspace = new Workspace();
  const meter = new Meter(workspace, layout);
  const writer = writerFor(workspace, layout, ignoredChannels);
  const unused: Uint8Array[] = [];
  const waiting: Uint8Array[] = [];
  const window: MeasuredBlock[] = [];
  /** The place in `window` of the first block that waits. */
  let own = 0;
  let verdict: Verdict | undefined;
  for (let hasEnded = false; ; own++) {
    while (!hasEnded && (window.length < WINDOW_BLOCKS || window.length <= own + BLOCKS_AHEAD)) {
      const room = unused.pop() ?? workspace.allocate(Uint8Array, blockSpectra * spectrumBytes);
      const spectra = await source.read(room);
      const block = room.subarray(0, spectra * spectrumBytes);
      hasEnded = spectra < blockSpectra;
      if (spectra > 0) waiting.push(block);
      if (2 * spectra < blockSpectra) break;
      const moments = meter.measure(block);
      tally.addToBandpass(moments.means, -offsetOf(layout), moments.spectra);
      if (window.push({ ...moments, states: channelStates(moments, ignoredChannels) }) > WINDOW_BLOCKS) {
        window.shift();
        own--;
      }
    }
    const block = waiting.shift();
    if (!block) return;
    verdict = own < window.length ? judge(window, own, verdict) : unmeasured(layout, verdict);
    tally.addSpectra(block.length / spectrumBytes, verdict.masked);
    yield* writer.write(block, verdict);
    unused.push(block);
  }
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
