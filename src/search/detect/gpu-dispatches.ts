import { LANE_BYTES } from '../../algorithms/lanes.js';
import type { PassBlock } from '../../backends/blocks.js';
import type { GpuPass } from '../../backends/gpu/layout.js';
import type { Bindings } from '../../backends/gpu/pipelines.js';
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
  /** [levels that a trial is searched at] like the next. */
  readonly stateWords: readonly number[];
  /** In one block. */
  readonly mostPeaks: readonly number[];
}

export function geometryOf(levels: readonly Level[], blockSamples: number): Geometry {
  let freshStride = 0;
  const stateWords = [0];
  const mostPeaks = [0];
  const places = levels.map((level, number): LevelPlace => {
    const samples = Math.ceil(blockSamples / level.scale);
    const frames = Math.ceil((HELD_SAMPLES + samples) / FRAME_SAMPLES);
    const place = {
      ...level,
      freshAt: freshStride,
      stateAt: stateWords[number],
      cellRing: FRAME_CELLS + Math.ceil((HELD_SAMPLES + samples) / CELL_SAMPLES),
      frameRing: POOLED_FRAMES + frames,
    };
    // The first level is read from the sums.
    if (level.scale > 1) freshStride += samples;
    stateWords.push(place.stateAt + HELD_SAMPLES + 2 * place.cellRing + 4 * place.frameRing);
    mostPeaks.push(mostPeaks[number] + frames * FRAME_CELLS);
    return place;
  });
  return { levels: places, freshStride, stateWords, mostPeaks };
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

/** As in detect.wgsl. */
const THREADS = 32;
const LEVELS_AT_ONCE = 6;

/** Neighbouring trials of a task, which are searched together. */
export interface Batch {
  readonly pass: GpuPass;
  readonly geometry: Geometry;
  readonly threshold: number;
  /** Of the task's output. */
  readonly firstRow: number;
  readonly trials: number;
}

interface LevelBlock extends LevelPlace, Advance {
  readonly number: number;
  /** Of the next level, which the last takes to be like itself. */
  readonly factor: number;
  readonly nextFreshAt: number;
}

/** The detector's steps for one block. Each takes all levels together, since a coarse one alone would not fill a device. */
export function* dispatchesOf(batch: Batch, block: PassBlock, bindings: Bindings): Generator<Dispatch> {
  const { geometry, trials } = batch;
  const levels = geometry.levels.map((level, number): LevelBlock => {
    const next = geometry.levels.at(number + 1) ?? level;
    const factor = next.scale / level.scale;
    return { ...level, ...advanceOf(level, block), number, factor, nextFreshAt: next.freshAt };
  });

  function* step(
    name: string,
    over: readonly LevelBlock[],
    groupsOf: (level: LevelBlock) => number,
    additionsPerThread: number,
    height = trials,
  ): Generator<Dispatch> {
    for (let first = 0; first < over.length; first += LEVELS_AT_ONCE) {
      const params = batchParams(batch);
      let width = 0;
      for (const level of over.slice(first, first + LEVELS_AT_ONCE)) {
        width += groupsOf(level);
        params.push(...levelParams(level, width, block));
      }
      yield {
        step: 'detect',
        kernel: { files: ['detect', `detect-${name}`], constants: {} },
        ...bindings,
        params,
        groups: [width, height],
        additionsPerGroup: THREADS * additionsPerThread,
      };
    }
  }
  const groupsCompleting = ({ start, end }: Advance, samples: number): number =>
    Math.ceil((Math.floor(end / samples) - Math.floor(start / samples)) / THREADS);
  const groupsHolding = ({ start, end }: Advance): number =>
    Math.ceil(Math.min(end - start, HELD_SAMPLES) / THREADS);
  const framesOf = ({ frames }: Advance): number => frames;

  // Each level is made from the one before.
  for (const level of levels.slice(0, -1)) {
    yield* step('coarsen', [level], () => groupsCompleting(level, level.factor), level.factor);
  }
  yield* step('cells', levels, (level) => groupsCompleting(level, CELL_SAMPLES), 2 * CELL_SAMPLES);
  yield* step('frames', levels, framesOf, 3 * FRAME_CELLS ** 2, Math.ceil(trials / THREADS));
  yield* step('boxcars', levels, framesOf, CELL_SAMPLES * Math.max(...levels[0].widths));
  if (!block.last) yield* step('hold', levels, groupsHolding, 1);
}

/** `Params` of detect.wgsl, up to its levels. */
function batchParams({ pass, geometry, firstRow, threshold }: Batch): number[] {
  const rowWords = pass.outputStride / 4;
  const thresholdBits = new Uint32Array(Float32Array.of(threshold).buffer)[0];
  const lane = [8 * LANE_BYTES[pass.outputLane], Number(pass.outputLane === 'f32')];
  return [firstRow * rowWords, rowWords, ...lane, geometry.freshStride, thresholdBits];
}

/** `Level` of detect.wgsl. */
function levelParams(level: LevelBlock, endGroup: number, { available }: PassBlock): number[] {
  const { scale, cellRing, frameRing, firstFrame } = level;
  const widthBits = [0, 0];
  for (const width of level.widths) widthBits[width >> 5] |= 1 << (width & 31);
  return [
    ...[...widthBits, endGroup, level.number],
    ...[level.start, level.end, level.freshAt, level.nextFreshAt, level.factor],
    ...[level.stateAt, (firstFrame * FRAME_SAMPLES) % HELD_SAMPLES],
    ...[(firstFrame * FRAME_CELLS) % cellRing, cellRing, firstFrame % frameRing, frameRing],
    ...[Math.min(firstFrame, POOLED_FRAMES), level.frames],
    ...[Math.floor(available / scale) - firstFrame * FRAME_SAMPLES, available % scale, Math.log2(scale)],
  ];
}
