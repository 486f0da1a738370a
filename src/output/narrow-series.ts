// A `.tim` of 8 or 16 bits. Its first samples are written as floats, until they show the level and the noise.
import { closeSync, ftruncateSync, openSync, readSync } from 'node:fs';
import { compileKernels, copyBytes, instantiateKernels } from '../wasm.js';
import type { WorkerPool } from '../workers/pool.js';
import { type SeriesFile, writeFailure, writeSamples } from './series-file.js';

export type NarrowBits = 8 | 16;

/** A sample's value is `offset + scale × stored`. */
export interface SeriesScale {
  readonly offset: number;
  readonly scale: number;
  /** Samples that lay outside the integers' range. */
  readonly clipped: number;
}

export interface NarrowConfig {
  readonly bits: NarrowBits;
  readonly memory: WebAssembly.Memory;
  /** Of a counter of the writers, which their workspaces follow. */
  readonly address: number;
  /** [slot][STATE_LENGTH], shared between the threads. */
  readonly states: Float64Array;
}

/**
 * [bits] where the median is put, and the levels in one standard deviation. Two levels cost 1 % of the S/N, and leave
 * room from 16 σ below the median to 111 σ above it.
 */
const LEVELS = { 8: { median: 32, sigma: 2 }, 16: { median: 8192, sigma: 16 } } as const;

const [MEDIAN, SCALE, CLIPPED, HELD_SAMPLES, STATE_LENGTH] = [0, 1, 2, 3, 4];
/** The floats are judged at this length, and then at each double until they have settled. */
const FIRST_JUDGED_SAMPLES = 2 ** 14;
const MOST_JUDGED_SAMPLES = 2 ** 22;
const MEASURED_PAIRS = 512;
/** Two stretches whose medians are further apart than this many σ have not settled. */
const SETTLED_SIGMAS = 4;
const PIECE_SAMPLES = 2 ** 14;
const WORKSPACE_BYTES = 64 + 6 * PIECE_SAMPLES;

export function openNarrowing(
  bits: NarrowBits,
  slots: number,
  { memory, threads }: WorkerPool,
): NarrowConfig {
  const states = new Float64Array(new SharedArrayBuffer(8 * STATE_LENGTH * slots));
  return { bits, memory: memory.wasm, address: memory.allocate(64 + threads * WORKSPACE_BYTES), states };
}

export function scaleOf({ bits, states }: NarrowConfig, slot: number): SeriesScale {
  const state = states.subarray(slot * STATE_LENGTH);
  return {
    offset: state[MEDIAN] - LEVELS[bits].median * state[SCALE],
    scale: state[SCALE],
    clipped: state[CLIPPED],
  };
}

/** One thread's writer. Its result does not depend on where the blocks end. */
export class NarrowWriter {
  private readonly quantise: (...args: number[]) => number;
  /** Four copies each of the median and of the gain. */
  private readonly tables: Float32Array;
  private readonly floats: Uint8Array;
  private readonly integers: Uint8Array | Uint16Array;

  constructor(private readonly config: NarrowConfig) {
    const { memory, address, bits } = config;
    const workspace =
      address + 64 + WORKSPACE_BYTES * Atomics.add(new Int32Array(memory.buffer, address, 1), 0, 1);
    this.quantise = instantiateKernels<{ quantise: NarrowWriter['quantise'] }>(
      compileKernels('convert'),
      memory,
    ).quantise;
    this.tables = new Float32Array(memory.buffer, workspace, 8);
    this.floats = new Uint8Array(memory.buffer, workspace + 64, 4 * PIECE_SAMPLES);
    this.integers = new (bits === 8 ? Uint8Array : Uint16Array)(
      memory.buffer,
      workspace + 64 + 4 * PIECE_SAMPLES,
      PIECE_SAMPLES,
    );
  }

  /** `samples` start at number `first` of the series. */
  write(file: SeriesFile, slot: number, first: number, samples: Float32Array, isLast: boolean): void {
    const state = this.config.states.subarray(slot * STATE_LENGTH, (slot + 1) * STATE_LENGTH);
    let done = 0;
    while (state[SCALE] === 0) {
      state[HELD_SAMPLES] ||= FIRST_JUDGED_SAMPLES;
      const count = Math.min(samples.length - done, state[HELD_SAMPLES] - first - done);
      writeSamples(file, first + done, samples.subarray(done, done + count));
      done += count;
      const isFull = first + done === state[HELD_SAMPLES];
      if (!isFull && !(isLast && first + done > 0)) return;
      const held = readFloats(file, first + done);
      const noise = isFull ? settledNoise(held) : noiseOf(held);
      if (!noise) state[HELD_SAMPLES] *= 2;
      else {
        // A series that hardly varies is given the whole range.
        const range = held.reduce((most, sample) => Math.max(most, Math.abs(sample - noise.median)), 0);
        state[MEDIAN] = noise.median;
        const { median, sigma } = LEVELS[this.config.bits];
        state[SCALE] = 1 / Math.fround(noise.sigma > 0 ? sigma / noise.sigma : median / (range || median));
        truncate(file);
        this.writeIntegers(file, state, 0, held);
      }
    }
    this.writeIntegers(file, state, first + done, samples.subarray(done));
  }

  private writeIntegers(file: SeriesFile, state: Float64Array, first: number, samples: Float32Array): void {
    const { tables, floats, integers } = this;
    const { bits } = this.config;
    tables.fill(state[MEDIAN], 0, 4).fill(1 / state[SCALE], 4);
    for (let done = 0; done < samples.length; done += PIECE_SAMPLES) {
      const count = Math.min(PIECE_SAMPLES, samples.length - done);
      copyBytes(new Uint8Array(samples.buffer, samples.byteOffset + 4 * done, 4 * count), floats);
      const [zeros, gains] = [tables.byteOffset, tables.byteOffset + 16];
      state[CLIPPED] += this.quantise(
        floats.byteOffset,
        count,
        zeros,
        gains,
        0,
        LEVELS[bits].median,
        integers.byteOffset,
        bits,
      );
      writeSamples(file, first + done, integers.subarray(0, count));
    }
  }
}

interface Noise {
  readonly median: number;
  readonly sigma: number;
}

/** Of the second half, unless that is constant or still moving, as after a start of zeros. */
function settledNoise(held: Float32Array): Noise | undefined {
  const [third, fourth] = [2, 3].map((quarter) =>
    noiseOf(held.subarray((quarter * held.length) / 4, ((quarter + 1) * held.length) / 4)),
  );
  const sigma = Math.min(third.sigma, fourth.sigma);
  const isSettled = sigma > 0 && Math.abs(third.median - fourth.median) <= SETTLED_SIGMAS * sigma;
  return isSettled || held.length >= MOST_JUDGED_SAMPLES
    ? { median: fourth.median, sigma: (third.sigma + fourth.sigma) / 2 }
    : undefined;
}

/** The noise is that between neighbours, which a drift does not raise. Pulses are trimmed off. */
function noiseOf(samples: Float32Array): Noise {
  const count = Math.max(1, Math.min(MEASURED_PAIRS, samples.length - 1));
  const [values, squares] = [new Float32Array(count), new Float64Array(count)];
  for (let pair = 0; pair < count; pair++) {
    const at = Math.floor((pair * (samples.length - 1)) / count);
    values[pair] = samples[at];
    squares[pair] = ((samples[at + 1] ?? samples[at]) - samples[at]) ** 2;
  }
  const kept = squares.sort().subarray(0, Math.ceil(0.9 * count));
  // The central 90 % of a normal distribution have 0.623 of its variance, and a difference has twice a sample's.
  const variance = kept.reduce((sum, square) => sum + square, 0) / kept.length / (2 * 0.623);
  return { median: values.sort()[count >> 1], sigma: Math.sqrt(variance) };
}

function readFloats(file: SeriesFile, count: number): Float32Array {
  const floats = new Float32Array(count);
  withDescriptor(file, (descriptor) => {
    for (let done = 0; done < floats.byteLength; ) {
      const bytes = readSync(descriptor, floats, done, floats.byteLength - done, file.headerBytes + done);
      if (bytes === 0) throw new Error('it was cut short during the run');
      done += bytes;
    }
  });
  return floats;
}

function truncate(file: SeriesFile): void {
  withDescriptor(file, (descriptor) => ftruncateSync(descriptor, file.headerBytes));
}

function withDescriptor(file: SeriesFile, action: (descriptor: number) => void): void {
  try {
    const descriptor = openSync(file.path, 'r+');
    try {
      action(descriptor);
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    throw writeFailure(file.finalPath, error);
  }
}
