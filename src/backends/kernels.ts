import type { Lane } from '../algorithms/lanes.js';

/** The exports of kernels/cpu/dedisperse. Addresses and strides are in bytes. */
export interface Kernels {
  turnCorner(
    bits: number,
    flip: number,
    from: number,
    spectrumBytes: number,
    spectra: number,
    columns: number,
    to: number,
    rowStride: number,
    tile: number,
  ): void;
  scrunch(
    lanes: number,
    factor: number,
    from: number,
    fromStride: number,
    to: number,
    toStride: number,
    rows: number,
    samples: number,
  ): void;
  slide(rows: number, stride: number, count: number, from: number, bytes: number): void;
  runProgram(
    program: number,
    programEnd: number,
    input: number,
    scratch: number,
    output: number,
    samples: number,
    channelOffset: number,
  ): void;
  toFloats(lane: number, isSmall: boolean, from: number, to: number, samples: number, offset: number): number;
  markSteps(
    list: number,
    listEnd: number,
    delays: number,
    sweep: number,
    steps: number,
    samples: number,
    space: number,
    spaceLength: number,
  ): void;
  toFloatsWithSteps(...args: [...Parameters<Kernels['toFloats']>, steps: number, unit: number]): number;
}

/** Kernels work in whole strips, so they may write up to this much past the end of a row. */
export const OVERRUN_BYTES = 128;
/** `turnCorner` reads whole squares of up to this many spectra. */
export const SQUARE_SPECTRA = 16;
/** `turnCorner` is quickest with this many columns of floats at a time. */
export const PATCH_FLOATS = 64;
export const TURN_TILE_BYTES = 32768;

export const LANE_CODES: Readonly<Record<Lane, number>> = { u8: 0, u16: 1, u32: 2, f32: 3 };

export function lanePairCode(from: Lane, to: Lane): number {
  return LANE_CODES[from] * 4 + LANE_CODES[to];
}

const CACHE_LINE_BYTES = 64;

/** Room for a row and the overrun. An odd number of cache lines keeps rows from competing for the same cache sets. */
export function rowStrideFor(bytes: number): number {
  const lines = Math.ceil((bytes + OVERRUN_BYTES) / CACHE_LINE_BYTES);
  return (lines + 1 - (lines % 2)) * CACHE_LINE_BYTES;
}
