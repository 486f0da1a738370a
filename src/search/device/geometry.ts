import type { Block } from '../../backends/cpu/trial-writer.js';
import { CELL_SAMPLES, FRAME_CELLS, FRAME_SAMPLES, type Level, LOOK_AHEAD_SAMPLES } from '../levels.js';
import { POOLED_FRAMES } from '../reference-noise.js';

export const HELD_SAMPLES = FRAME_SAMPLES + LOOK_AHEAD_SAMPLES;

/** Where a level lies in a trial's rows on the device, in words. kernels/gpu/detect.wgsl says what they hold. */
export interface LevelPlace extends Level {
  readonly freshAt: number;
  readonly stateAt: number;
  readonly cellRing: number;
  readonly frameRing: number;
}

export interface Geometry {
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
export interface Advance {
  /** The first that has not been searched. */
  readonly firstFrame: number;
  /** How many can be searched now. */
  readonly frames: number;
  /** The new samples, counted from the start of the first frame. */
  readonly start: number;
  readonly end: number;
}

export function advanceOf({ scale }: Pick<Level, 'scale'>, block: Block): Advance {
  const searchable = (samples: number): number =>
    Math.max(0, Math.floor((samples - LOOK_AHEAD_SAMPLES) / FRAME_SAMPLES));
  const start = Math.floor(block.start / scale);
  const end = Math.floor((block.start + block.samples) / scale);
  const firstFrame = searchable(start);
  const endFrame = block.last ? Math.ceil(end / FRAME_SAMPLES) : searchable(end);
  const origin = firstFrame * FRAME_SAMPLES;
  return { firstFrame, frames: endFrame - firstFrame, start: start - origin, end: end - origin };
}
