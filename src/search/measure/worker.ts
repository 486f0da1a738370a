import type { FlagRectangle } from '../../clean/flags.js';
import type { SampleLayout } from '../../spectra.js';
import { clear } from '../../workers/memory.js';
import type { TaskHandler, ThreadContext } from '../../workers/pool.js';
import { type Chunk, CutoutFiller, cutoutAt, cutoutBytes, fillerBytes } from './cutout.js';
import { type Measurement, type MeasuringSetup, type Pulse, PulseMeter } from './pulse.js';
import { WATERFALL_SCRATCH_BYTES, waterfallScratch } from './waterfall.js';

export interface MeasuringConfig extends MeasuringSetup {
  readonly layout: SampleLayout;
  /** The address of [thread] `scratchBytes`. */
  readonly scratch: number;
}

export function scratchBytes({ channels }: SampleLayout): number {
  return WATERFALL_SCRATCH_BYTES + fillerBytes(channels);
}

/** Adds a chunk to a pulse's cut-out, and after the last, measures the pulse. */
export interface MeasuringTask {
  readonly pulse: Pulse;
  /** Where it was detected, in input samples. */
  readonly centre: number;
  /** Of the cut-out. */
  readonly address: number;
  readonly flags: readonly FlagRectangle[];
  readonly chunk: Chunk;
  /** The first task of a cut-out clears it, which spares the main thread. */
  readonly isFirst: boolean;
  readonly isLast: boolean;
}

export function createTaskHandler(
  config: MeasuringConfig,
  { thread, memory }: ThreadContext,
): TaskHandler<MeasuringTask, Measurement | undefined> {
  const own = config.scratch + thread * scratchBytes(config.layout);
  const scratch = waterfallScratch(memory, own);
  const filler = new CutoutFiller(memory, own + WATERFALL_SCRATCH_BYTES, config.layout);
  const meter = new PulseMeter(config);
  return ({ pulse, centre, address, flags, chunk, isFirst, isLast }) => {
    const cutout = cutoutAt(memory, address, meter.shapeFor(pulse));
    if (isFirst) clear(memory.buffer, address, cutoutBytes(config.layout.channels, cutout.bins));
    filler.add(cutout, chunk, flags);
    return isLast ? meter.measure(pulse, centre, cutout, flags, scratch) : undefined;
  };
}
