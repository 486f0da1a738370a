import { LANE_BYTES } from '../../algorithms/lanes.js';
import type { PassBlock } from '../../backends/blocks.js';
import type { GpuPass } from '../../backends/gpu/layout.js';
import { type Bindings, laneConstants } from '../../backends/gpu/pipelines.js';
import type { Dispatch } from '../../backends/gpu/recorder.js';
import { CELL_SAMPLES, FRAME_CELLS, FRAME_SAMPLES, type Level, LOOK_AHEAD_SAMPLES } from './boxcars.js';
import { POOLED_FRAMES } from './reference.js';

const HELD_SAMPLES = FRAME_SAMPLES + LOOK_AHEAD_SAMPLES;

/** Where a level lies in a trial's rows on the device, in words. kernels/gpu/detect.wgsl says what they hold. */
interface LevelPlace extends Level {
  readonly freshAt: number;
  readonly stateAt: number;
  readonly cellRing: number;
  readonly frameRing: number;
}

interface Geometry {
  readonly levels: readonly LevelPlace[];
  readonly freshStride: number;
  readonly stateStride: number;
  /** Of one trial in one block. */
  readonly mostPeaks: number;
}

export function geometryOf(levels: readonly Level[], blockSamples: number): Geometry {
  let freshStride = 0;
  let stateStride = 0;
  let mostPeaks = 0;
  const places = levels.map((level): LevelPlace => {
    const samples = Math.ceil(blockSamples / level.scale);
    const frames = Math.ceil((HELD_SAMPLES + samples) / FRAME_SAMPLES);
    const place = {
      ...level,
      freshAt: freshStride,
      stateAt: stateStride,
      cellRing: FRAME_CELLS + Math.ceil((HELD_SAMPLES + samples) / CELL_SAMPLES),
      frameRing: POOLED_FRAMES + frames,
    };
    freshStride += samples;
    stateStride += HELD_SAMPLES + 2 * place.cellRing + 4 * place.frameRing;
    mostPeaks += frames * FRAME_CELLS;
    return place;
  });
  return { levels: places, freshStride, stateStride, mostPeaks };
}

/** What a block adds to a level. */
interface Advance {
  /** The first that has not been searched. */
  readonly firstFrame: number;
  /** How many can be searched now. */
  readonly frames: number;
  /** The new samples, counted from the start of the first frame. */
  readonly start: number;
  readonly end: number;
}

export function advanceOf({ scale }: Pick<Level, 'scale'>, block: PassBlock): Advance {
  const searchable = (samples: number): number =>
    Math.max(0, Math.floor((samples - LOOK_AHEAD_SAMPLES) / FRAME_SAMPLES));
  const start = Math.floor(block.start / scale);
  const end = Math.floor((block.start + block.samples) / scale);
  const firstFrame = searchable(start);
  const endFrame = block.last ? Math.ceil(end / FRAME_SAMPLES) : searchable(end);
  const origin = firstFrame * FRAME_SAMPLES;
  return { firstFrame, frames: endFrame - firstFrame, start: start - origin, end: end - origin };
}

/** THREADS of detect.wgsl. */
const THREADS = 32;

/** Neighbouring trials of a task, which are searched together. */
export interface Batch {
  readonly pass: GpuPass;
  readonly geometry: Geometry;
  readonly threshold: number;
  /** Of the task's output. */
  readonly firstRow: number;
  readonly trials: number;
}

/** The detector's steps for one block, level by level. */
export function* dispatchesOf(batch: Batch, block: PassBlock, bindings: Bindings): Generator<Dispatch> {
  const { pass, geometry, trials } = batch;
  for (const [index, level] of geometry.levels.entries()) {
    const advance = advanceOf(level, block);
    const { start, end, frames } = advance;
    const next = geometry.levels.at(index + 1);
    const factor = next ? next.scale / level.scale : 1;
    const params = paramsOf(batch, index, factor, advance, block);
    const step = (name: string, groups: Dispatch['groups'], additionsPerThread: number): Dispatch => ({
      step: 'detect',
      kernel: { files: ['detect', `detect-${name}`], constants: {} },
      ...bindings,
      params,
      groups,
      additionsPerGroup: THREADS * additionsPerThread,
    });
    const perTrial = (threads: number): Dispatch['groups'] => [Math.ceil(threads / THREADS), trials];
    const completed = (size: number): number => Math.floor(end / size) - Math.floor(start / size);

    if (index === 0) {
      const words = ((end - start) * LANE_BYTES[pass.outputLane]) / 4;
      const constants = laneConstants(pass.outputLane, 'f32');
      yield {
        ...step('floats', perTrial(words), 4),
        kernel: { files: ['lanes', 'detect', 'detect-floats'], constants },
      };
    }
    yield step('cells', perTrial(completed(CELL_SAMPLES)), 2 * CELL_SAMPLES);
    yield step('frames', [Math.ceil(trials / THREADS), frames], 3 * FRAME_CELLS ** 2);
    yield step('boxcars', [frames, trials], CELL_SAMPLES * Math.max(...level.widths));
    if (next) yield step('coarsen', perTrial(completed(factor)), factor);
    if (!block.last) yield step('hold', perTrial(Math.min(end - start, HELD_SAMPLES)), 1);
  }
}

/** In the order of `Params` in detect.wgsl. */
function paramsOf(batch: Batch, index: number, factor: number, advance: Advance, block: PassBlock): number[] {
  const { levels, freshStride, stateStride } = batch.geometry;
  const { scale, widths, freshAt, stateAt, cellRing, frameRing } = levels[index];
  const { firstFrame, frames, start, end } = advance;
  const rowWords = batch.pass.outputStride / 4;
  const widthBits = [0, 0];
  for (const width of widths) widthBits[width >> 5] |= 1 << (width & 31);
  return [
    ...[batch.firstRow * rowWords, rowWords],
    ...[start, end, freshAt, levels.at(index + 1)?.freshAt ?? 0, freshStride, factor],
    ...[stateAt, stateStride, (firstFrame * FRAME_SAMPLES) % HELD_SAMPLES],
    ...[(firstFrame * FRAME_CELLS) % cellRing, cellRing, firstFrame % frameRing, frameRing],
    ...[Math.min(firstFrame, POOLED_FRAMES), frames],
    ...[
      Math.floor(block.available / scale) - firstFrame * FRAME_SAMPLES,
      block.available % scale,
      Math.log2(scale),
    ],
    ...widthBits,
    new Uint32Array(Float32Array.of(batch.threshold).buffer)[0],
  ];
}
