import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout, type SpectrumSource } from '../../spectra.js';
import { copyBytes } from '../../wasm.js';
import { MEASURED_SPECTRA, MOST_MEASURED_SPECTRA } from '../meter.js';
import type { Batch, CleaningStep, StepResources } from '../step.js';
import type { CleaningCounts } from '../summary.js';
import type { Workspace } from '../workspace.js';
import { type AutoSettings, blocksOf, Repeats } from './blocks.js';
import { type AutoRunner, type BlockLevels, levelsOf, WINDOW_BLOCKS, type Writer } from './levels.js';
import type { AutoConfig, AutoResult, AutoTask } from './worker.js';
import { BYTE_LEVEL, BYTE_SIGMA, byteWriter, floatWriter, PackedWriter } from './writers.js';

const MOST_BLOCK_BYTES = 2 ** 25;
/** The statistics of a window of blocks, and the writers' tables. */
const BYTES_PER_CHANNEL = 512;

/** Other spectra must be turned into floats first. */
export function suitsAuto(layout: SampleLayout): boolean {
  return layout.ifs === 1 && layout.sampleType !== 'u16';
}

/** Masks dead and outlying channels block by block, and gives the rest equal weight. See docs/interference.md. */
export function autoStep(input: SampleLayout, settings: AutoSettings): CleaningStep {
  const spectrumBytes = bytesPerSpectrum(input);
  const wanted = Math.min(settings.blockSpectra, MOST_MEASURED_SPECTRA, MOST_BLOCK_BYTES / spectrumBytes);
  const blockSpectra = MEASURED_SPECTRA * Math.max(2, Math.ceil(wanted / MEASURED_SPECTRA));
  const becomesBytes = input.sampleType === 'u4' || input.sampleType === 'i8';
  const layout: SampleLayout = becomesBytes ? { ...input, sampleType: 'u8' } : input;
  return {
    layout,
    memoryBytes:
      blockSpectra * (WINDOW_BLOCKS * spectrumBytes + bytesPerSpectrum(layout)) +
      BYTES_PER_CHANNEL * input.channels,
    delaySpectra: WINDOW_BLOCKS * blockSpectra,
    batches: (source, resources, counts) =>
      cleanBlocks(source, resources, counts, layout, { ...settings, blockSpectra }),
  };
}

async function* cleanBlocks(
  source: SpectrumSource,
  workspace: StepResources,
  counts: CleaningCounts,
  output: SampleLayout,
  settings: AutoSettings,
): AsyncGenerator<Batch, void> {
  const { layout } = source;
  const [inputBytes, outputBytes] = [bytesPerSpectrum(layout), bytesPerSpectrum(output)];
  const config = { layout, ignoredChannels: settings.ignoredChannels };
  const runner = workspace.open<AutoConfig, AutoTask, AutoResult>(
    'clean/auto/worker.js',
    config,
    64 * layout.channels + 8192,
  );
  const repeats = new Repeats(workspace, inputBytes, outputBytes, settings.blockSpectra);
  const writer = writerFor(workspace, runner, layout, settings);
  let levels: BlockLevels | undefined;
  for await (const block of blocksOf(source, workspace, runner, repeats, counts, settings)) {
    const { window, own, flags } = block;
    levels = own < window.length ? levelsOf(window, own, levels) : unmeasured(layout, levels);
    const bounds = [0, ...block.varying, flags.length];
    for (let part = 0; part < 3; part++) {
      const [first, end] = bounds.slice(part);
      if (first === end) continue;
      const applied =
        part === 1 ? levels : constantPart(levels, part === 0 ? levels.startBandLevel : levels.endBandLevel);
      counts.addSpectra(end - first, applied.masked);
      const cleaned = await writer.write(block.bytes.subarray(first * inputBytes, end * inputBytes), applied);
      repeats.hold(cleaned, flags.subarray(first, end));
      yield {
        spectra: end - first,
        write: async (from, to, address) =>
          copyBytes(
            cleaned.subarray(from * outputBytes, to * outputBytes),
            workspace.view(Uint8Array, address, (to - from) * outputBytes),
          ),
      };
    }
  }
}

function constantPart(levels: BlockLevels, level: number): BlockLevels {
  return { ...levels, masked: levels.masked.map(() => 1), startBandLevel: level, endBandLevel: level };
}

function writerFor(
  workspace: Workspace,
  runner: AutoRunner,
  layout: SampleLayout,
  settings: AutoSettings,
): Writer {
  if (SAMPLE_BITS[layout.sampleType] <= 2)
    return new PackedWriter(workspace, runner, layout, settings.ignoredChannels);
  const isFloat = layout.sampleType === 'f32';
  const output = workspace.allocate(Uint8Array, settings.blockSpectra * layout.channels * (isFloat ? 4 : 1));
  return (isFloat ? floatWriter : byteWriter)(workspace, runner, output, layout);
}

/** A last block too short to measure is treated like the one before, and if it is the only one, left as it is. */
function unmeasured({ channels, sampleType }: SampleLayout, before: BlockLevels | undefined): BlockLevels {
  if (before) return { ...before, startBaselines: before.endBaselines, startBandLevel: before.endBandLevel };
  const [level, sigma] = sampleType === 'f32' ? [0, 1] : [BYTE_LEVEL, BYTE_SIGMA];
  const baselines = new Float64Array(channels).fill(level);
  return {
    masked: new Uint8Array(channels),
    startBaselines: baselines,
    endBaselines: baselines,
    sigmas: new Float64Array(channels).fill(sigma),
    startBandLevel: 0,
    endBandLevel: 0,
  };
}
