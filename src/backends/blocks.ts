// How both back ends cut time: the input into chunks of spectra, and each pass's trials into blocks of samples.
import { awaitedLater, untilAborted } from '../abort.js';
import type { Lane } from '../algorithms/lanes.js';
import { largest, smallest } from '../numbers.js';
import { bytesPerSpectrum, type SpectrumSource } from '../spectra.js';
import type { Job, JobPass } from './backend.js';

/** Reads a source into two buffers in turn, so that one fills while the other is used. */
export class ChunkReader<Buffer extends Uint8Array> {
  waitedSeconds = 0;
  /** The latest read, which may still be filling its buffer after a failure. */
  reading: Promise<number> = Promise.resolve(0);

  constructor(
    private readonly source: SpectrumSource,
    private readonly buffers: readonly Buffer[],
    private readonly chunkSpectra: number,
  ) {}

  /** A chunk's buffer is overwritten once the next is asked for. The last chunk may be empty. */
  async *chunks(signal?: AbortSignal): AsyncGenerator<{ buffer: Buffer; spectra: number; isLast: boolean }> {
    const chunkBytes = this.chunkSpectra * bytesPerSpectrum(this.source.layout);
    const readInto = (buffer: Buffer): void => {
      this.reading = awaitedLater(this.source.read(buffer.subarray(0, chunkBytes)));
    };
    signal?.throwIfAborted();
    readInto(this.buffers[0]);
    for (let turn = 0, isLast = false; !isLast; turn = 1 - turn) {
      const beforeMs = performance.now();
      const spectra = await untilAborted(this.reading, signal);
      this.waitedSeconds += (performance.now() - beforeMs) / 1000;
      isLast = spectra < this.chunkSpectra;
      if (!isLast) readInto(this.buffers[1 - turn]);
      yield { buffer: this.buffers[turn], spectra, isLast };
    }
  }
}

/** The next samples of every trial of a pass. */
export interface PassBlock {
  readonly pass: number;
  readonly start: number;
  /** The same sample of the scrunched input, which is later if the pass is trimmed. */
  readonly inputStart: number;
  readonly samples: number;
  /** Scrunched input samples so far, less the trimmed. A trial ends its sweep before that, which may be within the block. */
  readonly available: number;
  readonly last: boolean;
}

/** Follows how far one pass has come. `sweeps` is [trial of the pass]. */
export class BlockCutter {
  /** Samples computed; Infinity after the last block. */
  done = 0;
  private readonly shortestSweep: number;
  private readonly longestSweep: number;

  constructor(
    private readonly pass: number,
    private readonly trim: Pick<JobPass, 'downsample' | 'trimSamples'>,
    sweeps: Float64Array,
    private readonly blockSamples: number,
    private readonly firstBlockSamples = blockSamples,
  ) {
    this.shortestSweep = smallest(sweeps);
    this.longestSweep = largest(sweeps);
  }

  /** The first sample of the scrunched input that is still needed. */
  get firstNeeded(): number {
    return this.done + (this.trim.trimSamples ?? 0);
  }

  /**
   * The next block, if the `spectra` so far complete it; once the pass has all its input, whatever is left.
   * `allSpectra` is the input's length, where known.
   */
  next(spectra: number, isLast: boolean, allSpectra = Infinity): PassBlock | undefined {
    const { downsample, trimSamples = 0 } = this.trim;
    const received = Math.floor(spectra / downsample);
    const end = trimSamples > 0 ? Math.floor(allSpectra / downsample) - trimSamples : Infinity;
    const hasEnded = isLast || received >= end;
    const available = Math.max(0, Math.min(received, end) - trimSamples);
    const start = this.done;
    const left = available - start - (hasEnded ? this.shortestSweep : this.longestSweep);
    const wanted = start === 0 && !hasEnded ? this.firstBlockSamples : this.blockSamples;
    if (start === Infinity || (!hasEnded && left < wanted)) return undefined;
    const samples = Math.max(0, Math.min(left, wanted));
    const last = hasEnded && left <= wanted;
    this.done = last ? Infinity : start + samples;
    return { pass: this.pass, start, inputStart: start + trimSamples, samples, available, last };
  }
}

/** The recent input at one downsampling factor, as `[column][time]`: the only samples kept between blocks. */
export interface History {
  readonly downsample: number;
  /** The history that this one is downsampled from. The first has none. */
  readonly parent?: number;
  readonly lane: Lane;
}

/** The most spectra that the job takes at a time, and [pass] the samples of a block within that. */
export function blockLengths(job: Job, block: number): { mostSpectra: number; blockSamples: number[] } {
  const mostSpectra = Math.max(1, Math.min(job.blockSpectra ?? Infinity, job.spectra ?? Infinity));
  const blockSamples = job.passes.map(({ downsample }) =>
    Math.min(block, Math.max(1, Math.floor(mostSpectra / downsample))),
  );
  return { mostSpectra, blockSamples };
}

/** Each factor from the largest one that divides it, halving first since that is quickest. Parents come first. */
export function downsampleCascade(factors: readonly number[]): Omit<History, 'lane'>[] {
  const cascade: Omit<History, 'lane'>[] = [{ downsample: 1 }];
  for (const factor of factors.toSorted((a, b) => a - b)) {
    let reached = Math.max(...cascade.map(({ downsample }) => (factor % downsample === 0 ? downsample : 0)));
    while (reached < factor) {
      const parent = cascade.findIndex(({ downsample }) => downsample === reached);
      reached = (factor / reached) % 2 === 0 ? 2 * reached : factor;
      cascade.push({ downsample: reached, parent });
    }
  }
  return cascade;
}
