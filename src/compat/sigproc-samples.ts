import type { TrialBlock } from '../backends/sink.js';

export type SigprocBits = 8 | 16 | 32;

export interface SigprocSampleStyle {
  readonly bands: number;
  /** The bands that are computed. The others hold zeros. */
  readonly bandOfRow: readonly number[];
  readonly bits: SigprocBits;
  /** Whether each block of `blockSamples` loses its median. */
  readonly baseline: boolean;
  readonly blockSamples: number;
}

const ARRAY_TYPES = { 8: Uint8Array, 16: Int16Array, 32: Float32Array } as const;

/** Turns blocks of the bands' series into the bytes that SIGPROC's `dedisperse` writes, band varying fastest. */
export class SigprocSamples {
  /** Of each band. */
  written = 0;
  /** Values that the output's integers could not hold. */
  wrapped = 0;
  /** [band] */
  private readonly queues = new Map<number, SampleQueue>();
  private readonly medians: Float32Array;

  constructor(private readonly style: SigprocSampleStyle) {
    for (const band of style.bandOfRow) this.queues.set(band, new SampleQueue());
    this.medians = new Float32Array(style.bands);
  }

  /** The bands wait for the one with the longest sweep, and a block is held as it came, interleaved and cast. */
  memoryBytes(sweepSamples: number): number {
    const { bands, blockSamples } = this.style;
    return (bands * 3 * blockSamples + (bands - 1) * sweepSamples) * Float32Array.BYTES_PER_ELEMENT;
  }

  /** Takes blocks whose trial is their band, and returns the output that they complete. */
  add(blocks: readonly TrialBlock[]): Uint8Array[] {
    for (const { trial, samples } of blocks) this.queues.get(trial)?.push(samples);
    const output: Uint8Array[] = [];
    while (this.available() >= this.style.blockSamples) output.push(this.take(this.style.blockSamples));
    return output;
  }

  /** The last, partial block, up to where the shortest band ends. It reuses the medians of the block before. */
  end(): Uint8Array {
    return this.take(this.available());
  }

  private available(): number {
    let shortest = Infinity;
    for (const queue of this.queues.values()) shortest = Math.min(shortest, queue.length);
    return shortest;
  }

  private take(count: number): Uint8Array {
    const { bands, bits, baseline, blockSamples } = this.style;
    const values = new Float32Array(count * bands);
    for (const [band, queue] of this.queues) {
      const samples = queue.take(count);
      if (baseline && count === blockSamples) this.medians[band] = samples.toSorted()[count / 2 - 1];
      const median = this.medians[band];
      for (let t = 0; t < count; t++) values[t * bands + band] = samples[t] - median;
    }
    this.written += count;
    if (bits === 32) return new Uint8Array(values.buffer);
    // The header calls 8-bit samples signed, with a baseline or without.
    const lowest = baseline || bits === 8 ? -(2 ** (bits - 1)) : 0;
    for (const value of values) if (value <= lowest - 1 || value >= lowest + 2 ** bits) this.wrapped++;
    return new Uint8Array(new ARRAY_TYPES[bits](values).buffer);
  }
}

class SampleQueue {
  length = 0;
  private readonly parts: Float32Array[] = [];

  push(samples: Float32Array): void {
    this.parts.push(samples);
    this.length += samples.length;
  }

  take(count: number): Float32Array {
    const taken = new Float32Array(count);
    for (let filled = 0; filled < count; ) {
      const part = this.parts[0].subarray(0, count - filled);
      taken.set(part, filled);
      filled += part.length;
      if (part.length === this.parts[0].length) this.parts.shift();
      else this.parts[0] = this.parts[0].subarray(part.length);
    }
    this.length -= count;
    return taken;
  }
}
