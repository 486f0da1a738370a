import { awaitedLater, untilAborted } from '../abort.js';
import { type BlockTotals, Clipper } from '../clean/presto/clipping.js';
import {
  scratchBytesFor as clippingBytesFor,
  type PrestoConfig,
  type PrestoTask,
} from '../clean/presto/worker.js';
import { StepResources } from '../clean/step.js';
import type { RfifindStatistics } from '../formats/rfifind.js';
import { Allocations, binPlaces, phasors, storeStages } from '../input/voltage/fft.js';
import { compiledModule } from '../package.js';
import type { Control } from '../run/options.js';
import { bytesPerSpectrum, noAnnotations, type SampleLayout, type SpectrumSource } from '../spectra.js';
import type { WorkerPool } from '../workers/pool.js';
import {
  fftPoints,
  type StatisticsConfig,
  type StripStatistics,
  type StripTask,
  scratchBytesFor,
  stripChannels,
} from './worker.js';

export interface Measuring extends Omit<Control, 'log'> {
  readonly spectra: number;
  readonly intervalSpectra: number;
  /** 0 for no clipping. */
  readonly clipSigma: number;
  /** [rank] the channel's number in the file, from the lowest frequency up. */
  readonly ascending: readonly number[];
}

/** Up to this size, the next interval is read while one is measured. */
const MOST_READ_AHEAD_BYTES = 2 ** 27;

function bufferCount(layout: SampleLayout, intervalSpectra: number): number {
  return intervalSpectra * bytesPerSpectrum(layout) <= MOST_READ_AHEAD_BYTES ? 2 : 1;
}

export function measuringBytes(layout: SampleLayout, intervalSpectra: number, threads: number): number {
  const intervalBytes = intervalSpectra * bytesPerSpectrum(layout);
  // The FFT's tables take as much as a thread does.
  return (
    bufferCount(layout, intervalSpectra) * intervalBytes + (threads + 1) * scratchBytesFor(intervalSpectra)
  );
}

/**
 * Clips each interval as one block, and measures its channels. `source` has one IF. As in PRESTO, an interval that is
 * not whole, at the end or at a gap, is `padded`: it has mean and deviation 0, and power 1.
 */
export async function measureIntervals(
  source: SpectrumSource,
  pool: WorkerPool,
  { spectra, intervalSpectra, clipSigma, ascending, signal, onProgress }: Measuring,
): Promise<RfifindStatistics & { readonly padded: Uint8Array }> {
  const { layout } = source;
  const { channels } = layout;
  const intervalCount = Math.ceil(spectra / intervalSpectra);
  const [means, deviations, powers] = [0, 0, 1].map((value) =>
    new Float32Array(intervalCount * channels).fill(value),
  );
  const padded = new Uint8Array(intervalCount).fill(1);

  const resources = new StepResources(pool);
  const allocations = new Allocations(pool.memory);
  const points = fftPoints(intervalSpectra);
  const runner = pool.open<StatisticsConfig, StripTask, StripStatistics>(
    compiledModule('rfifind/worker.js'),
    {
      layout,
      spectra: intervalSpectra,
      stages: storeStages(points, allocations),
      places: allocations.copyOf(binPlaces(points)),
      twiddles: allocations.copyOf(phasors((points >> 1) + 1, (bin) => -bin / (2 * points))),
      scratch: allocations.zeros(pool.threads * scratchBytesFor(intervalSpectra)),
    },
  );
  const totals = resources.open<PrestoConfig, PrestoTask, BlockTotals>(
    'clean/presto/worker.js',
    { layout },
    clippingBytesFor(layout),
  );
  const buffers = Array.from({ length: bufferCount(layout, intervalSpectra) }, () =>
    resources.allocate(Uint8Array, intervalSpectra * bytesPerSpectrum(layout)),
  );
  const clipper = new Clipper(clipSigma);

  async function read(interval: number) {
    const buffer = buffers[interval % buffers.length];
    const annotations = noAnnotations();
    await source.read(buffer, annotations);
    if (annotations.flags.some((flag) => flag.kind === 'lost' && !flag.channels)) return undefined;
    const from = buffer.byteOffset;
    if (clipSigma === 0) return { from, outliers: [] };
    return { from, ...clipper.next(await totals.run({ kind: 'measure', from, spectra: intervalSpectra })) };
  }

  async function measure(interval: number, data: Omit<StripTask, 'firstChannel'>): Promise<void> {
    const width = stripChannels(layout);
    const tasks = Array.from({ length: Math.ceil(channels / width) }, (_, strip) => ({
      ...data,
      firstChannel: strip * width,
    }));
    const strips = await runner.runAll(tasks, signal);
    padded[interval] = 0;
    for (const [rank, channel] of ascending.entries()) {
      const [strip, at] = [strips[Math.floor(channel / width)], channel % width];
      means[interval * channels + rank] = strip.means[at];
      deviations[interval * channels + rank] = strip.deviations[at];
      powers[interval * channels + rank] = strip.powers[at];
    }
  }

  try {
    /** [buffer] the measuring of what it holds. Two can be under way, so that the threads never run dry. */
    const measuring: Promise<void>[] = [];
    for (let interval = 0; interval < Math.floor(spectra / intervalSpectra); interval++) {
      await measuring[interval % buffers.length];
      const data = await untilAborted(resources.holdFor(read(interval)), signal);
      if (data)
        measuring[interval % buffers.length] = awaitedLater(resources.holdFor(measure(interval, data)));
      onProgress?.({ spectraDone: interval * intervalSpectra, spectra });
    }
    await Promise.all(measuring);
    return { channels, intervalCount, intervalSpectra, means, deviations, powers, padded };
  } finally {
    await resources.release();
    runner.close();
    allocations.free();
  }
}
