import type { Cleaner } from '../clean/cleaner.js';
import type { Log } from '../log.js';
import { significant } from '../numbers.js';
import { compiledModule } from '../package.js';
import type { Control } from '../run/options.js';
import { bytesPerSpectrum, type SpectrumSource } from '../spectra.js';
import { copyBytes } from '../wasm.js';
import type { TaskRunner, WorkerPool } from '../workers/pool.js';
import { blankSpectra, LEVELS, measureChannels } from './levels.js';
import type { ConversionPlan } from './plan.js';
import { type ConvertConfig, type ConvertTask, scratchBytesOf } from './worker.js';

const READ_BYTES = 2 ** 23;
const BLOCK_BYTES = 2 ** 23;
/** The floats from which the channels' levels are measured. */
const MEASURED_BYTES = 2 ** 25;
const MEASURED_SPECTRA = [64, 8192] as const;
const TASK_SAMPLES = 2 ** 18;

/** Scrunches a block of spectra into floats, and turns those into the output's samples. */
export class Converter {
  spectra = 0;
  private clipped = 0;
  private spectraRead = 0;
  private hasEnded = false;
  private readonly runner: TaskRunner<ConvertTask, number>;
  private readonly input: Uint8Array;
  /** [spectrum][output channel] */
  private readonly floats: Float32Array;
  private readonly output: Uint8Array;
  private readonly zeros: Float32Array;
  private readonly gains: Float32Array;

  constructor(
    private readonly source: SpectrumSource,
    private readonly plan: ConversionPlan,
    { layout, ignoredChannels }: Cleaner,
    pool: WorkerPool,
    private readonly control: Control,
  ) {
    const { outputChannels, downsample, bits, exactOffset } = plan;
    // The kernels read a little past the end.
    const bytesOf = (count: number): Uint8Array => {
      const address = pool.memory.allocate(count + 64);
      return new Uint8Array(pool.memory.buffer, address, count);
    };
    const floatsOf = (count: number): Float32Array => {
      const { buffer, byteOffset } = bytesOf(4 * count);
      return new Float32Array(buffer, byteOffset, count);
    };
    const [fewest, most] = MEASURED_SPECTRA;
    const blockSpectra =
      exactOffset === undefined
        ? Math.max(fewest, Math.min(most, Math.floor(MEASURED_BYTES / 4 / outputChannels)))
        : Math.ceil(BLOCK_BYTES / 4 / outputChannels);
    const groupBytes = downsample * bytesPerSpectrum(layout);
    this.input = bytesOf(groupBytes * Math.min(blockSpectra, Math.ceil(READ_BYTES / groupBytes)));
    this.floats = floatsOf(blockSpectra * outputChannels);
    this.output = bytesOf(bits < 32 ? (blockSpectra * outputChannels * bits) / 8 : 0);
    this.zeros = floatsOf(outputChannels);
    this.gains = floatsOf(outputChannels).fill(exactOffset === undefined ? 0 : 1);
    const weights = floatsOf(layout.channels).fill(1);
    for (const channel of ignoredChannels) weights[channel] = 0;
    const { header, ...shape } = plan;
    this.runner = pool.open<ConvertConfig, ConvertTask, number>(compiledModule('convert/worker.js'), {
      ...{
        ...shape,
        layout,
        weights: weights.byteOffset,
        zeros: this.zeros.byteOffset,
        gains: this.gains.byteOffset,
      },
      scratch: pool.memory.allocate(pool.threads * scratchBytesOf(layout)),
    });
  }

  async *pieces(): AsyncGenerator<Uint8Array> {
    const { outputChannels, exactOffset, bits } = this.plan;
    let isMeasured = exactOffset !== undefined;
    for (let kept = 0, held = await this.fill(0); held > 0; held = await this.fill(kept)) {
      const samples = this.floats.subarray(0, held * outputChannels);
      // A blank start says nothing of the levels. With gains of 0, it is written at the mean.
      const blank = isMeasured ? 0 : blankSpectra(samples, outputChannels);
      if (!isMeasured && blank === 0) {
        const { means, sigmas } = measureChannels(samples, outputChannels);
        this.zeros.set(means);
        this.gains.set(sigmas.map((sigma) => LEVELS[bits].sigma / sigma));
        isMeasured = true;
      }
      yield await this.encode(blank || held);
      kept = held - (blank || held);
      this.floats.copyWithin(0, (held - kept) * outputChannels, held * outputChannels);
    }
  }

  report(log: Log): void {
    const { bits, exactOffset, outputChannels } = this.plan;
    if (exactOffset) log.info(`${exactOffset} is added to every sample, which makes it unsigned`);
    if (exactOffset !== undefined) return;
    log.info(
      `each channel is scaled to a mean of ${LEVELS[bits].level} and a standard deviation of ${LEVELS[bits].sigma}`,
    );
    const percent = significant((100 * this.clipped) / (this.spectra * outputChannels), 2);
    if (this.clipped > 0)
      log.warn(
        `${this.clipped} samples (${percent} %) do not fit in ${bits} bits and are clipped; --bits ${2 * bits} keeps more`,
      );
  }

  /** Scrunches spectra into the block from number `held` on, until it is full. Returns how many it holds. */
  private async fill(held: number): Promise<number> {
    const { outputChannels, downsample } = this.plan;
    const spectrumBytes = bytesPerSpectrum(this.source.layout);
    const capacity = this.floats.length / outputChannels;
    let filled = held;
    while (filled < capacity && !this.hasEnded) {
      this.control.signal?.throwIfAborted();
      const target = this.input.subarray(0, (capacity - filled) * downsample * spectrumBytes);
      const count = await this.source.read(target);
      this.hasEnded = count * spectrumBytes < target.length;
      const spectra = Math.floor(count / downsample);
      const start = this.floats.byteOffset + 4 * filled * outputChannels;
      await this.run(spectra, downsample * this.source.layout.channels, (first, length) => ({
        kind: 'scrunch',
        from: this.input.byteOffset + first * downsample * spectrumBytes,
        to: start + 4 * first * outputChannels,
        spectra: length,
      }));
      filled += spectra;
      this.spectraRead += count;
      this.control.onProgress?.({ spectraDone: this.spectraRead, spectra: this.source.spectra });
    }
    return filled;
  }

  /** The bytes of the block's first `spectra`, which the caller may keep. */
  private async encode(spectra: number): Promise<Uint8Array> {
    const { outputChannels, bits, exactOffset } = this.plan;
    const bytes = Buffer.allocUnsafe((spectra * outputChannels * bits) / 8);
    if (bits < 32) {
      this.clipped += await this.run(spectra, outputChannels, (first, length) => ({
        kind: 'quantise',
        from: this.floats.byteOffset + 4 * first * outputChannels,
        to: this.output.byteOffset + (first * outputChannels * bits) / 8,
        spectra: length,
        level: exactOffset ?? LEVELS[bits].level,
      }));
    }
    const { buffer, byteOffset } = bits < 32 ? this.output : this.floats;
    copyBytes(new Uint8Array(buffer, byteOffset, bytes.length), bytes);
    this.spectra += spectra;
    return bytes;
  }

  private async run(
    spectra: number,
    samplesEach: number,
    taskOf: (first: number, length: number) => ConvertTask,
  ): Promise<number> {
    const step = Math.ceil(TASK_SAMPLES / samplesEach);
    const tasks = Array.from({ length: Math.ceil(spectra / step) }, (_, task) =>
      taskOf(task * step, Math.min(step, spectra - task * step)),
    );
    return (await this.runner.runAll(tasks, this.control.signal)).reduce((total, count) => total + count, 0);
  }
}
