import { createHash } from 'node:crypto';
import { encodeHeader } from '../formats/sigproc-header.js';
import type { ByteSource } from '../input/bytes.js';
import { StoredSpectra } from '../input/stored-spectra.js';
import { type Log, silentLog } from '../log.js';
import type { SpectrumSource } from '../spectra.js';
import { compileKernels, createMemory, instantiateKernels } from '../wasm.js';
import { type Signal, signalsOf } from './signals.js';
import {
  checkSimulation,
  DIGITISERS,
  type Simulation,
  simulatedFormat,
  simulatedHeader,
} from './simulation.js';

/** Makes spectra as they are read. They do not depend on the size of the reads. */
export function simulatedSource(simulation: Simulation, log?: Log): SpectrumSource {
  const { layout } = simulatedFormat(simulation);
  return new StoredSpectra(
    new SimulatedBytes(simulation, log),
    { layout, byteOrder: 'little' },
    0,
    simulation.spectra,
  );
}

export interface SimulatedFile extends AsyncIterable<Uint8Array> {
  readonly bytes: number;
}

const PIECE_BYTES = 2 ** 20;

/** The same spectra as a SIGPROC file, header and all. It can be read once. */
export function simulatedFile(simulation: Simulation, log?: Log): SimulatedFile {
  const samples = new SimulatedBytes(simulation, log);
  const header = encodeHeader(simulatedHeader(simulation));
  return {
    bytes: header.length + samples.length,
    async *[Symbol.asyncIterator]() {
      yield header;
      for (let left = samples.length; left > 0; left -= PIECE_BYTES) {
        const piece = Buffer.allocUnsafe(Math.min(left, PIECE_BYTES));
        yield piece.subarray(0, await samples.read(piece));
      }
    },
  };
}

export interface NoiseKernels {
  gaussianNoise(state: number, samples: number, count: number): void;
  packFloats(samples: number, count: number, mean: number, sigma: number): void;
  packIntegers(samples: number, count: number, mean: number, sigma: number, bits: number): void;
}

const STATE_AT = 0;
const SAMPLES_AT = 64;
/** Fits the second-level cache. */
const BLOCK_SAMPLES = 2 ** 16;
export const KERNEL_SAMPLES = 128;

/** The samples of a simulation as a file holds them. */
export class SimulatedBytes implements ByteSource {
  readonly length: number;
  private readonly signals: readonly Signal[];
  private readonly memory: WebAssembly.Memory;
  private readonly kernels: NoiseKernels;
  /** A multiple of 8, so that a block ends on a byte and uses up all the noise drawn for it. */
  private readonly blockSpectra: number;
  private nextSpectrum = 0;
  private unread: Uint8Array = new Uint8Array(0);

  constructor(
    private readonly simulation: Simulation,
    log: Log = silentLog,
  ) {
    const { spectra, channels, bits, seed } = simulation;
    const format = simulatedFormat(simulation);
    checkSimulation(simulation);
    this.signals = signalsOf(simulation, format, log);
    this.length = Math.ceil((spectra * channels * bits) / 8);
    this.blockSpectra = 8 * Math.ceil(BLOCK_SAMPLES / channels / 8);
    this.memory = createMemory(SAMPLES_AT + 4 * (this.blockSpectra * channels + KERNEL_SAMPLES));
    this.kernels = instantiateKernels(compileKernels('simulate'), this.memory);
    // A hash gives neighbouring seeds unrelated states.
    new Uint8Array(this.memory.buffer).set(createHash('sha512').update(String(seed)).digest(), STATE_AT);
  }

  async read(target: Uint8Array): Promise<number> {
    let filled = 0;
    while (
      filled < target.length &&
      (this.unread.length > 0 || this.nextSpectrum < this.simulation.spectra)
    ) {
      if (this.unread.length === 0) this.unread = this.nextBlock();
      const piece = this.unread.subarray(0, target.length - filled);
      target.set(piece, filled);
      filled += piece.length;
      this.unread = this.unread.subarray(piece.length);
    }
    return filled;
  }

  async close(): Promise<void> {}

  private nextBlock(): Uint8Array {
    const { channels, bits } = this.simulation;
    const { mean, sigma } = DIGITISERS[bits];
    const first = this.nextSpectrum;
    const spectra = Math.min(this.blockSpectra, this.simulation.spectra - first);
    const count = this.blockSpectra * channels;
    const samples = new Float32Array(this.memory.buffer, SAMPLES_AT, count);
    this.kernels.gaussianNoise(STATE_AT, SAMPLES_AT, count);
    for (const signal of this.signals) signal({ samples, first, spectra, channels });
    const paddedCount = KERNEL_SAMPLES * Math.ceil(count / KERNEL_SAMPLES);
    if (bits === 32) this.kernels.packFloats(SAMPLES_AT, paddedCount, mean, sigma);
    else this.kernels.packIntegers(SAMPLES_AT, paddedCount, mean, sigma, bits);
    this.nextSpectrum += spectra;
    return new Uint8Array(this.memory.buffer, SAMPLES_AT, Math.ceil((spectra * channels * bits) / 8));
  }
}
