import { DedispError } from '../errors.js';
import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout, type SpectrumSource } from '../spectra.js';
import { compileKernels, createMemory, instantiateKernels } from '../wasm.js';

const CHUNK_BYTES = 2 ** 20;
const STRIP_BYTES = 16;
/** More would overflow the kernel's 16-bit lanes. */
const SPECTRA_PER_CALL = 256;

interface Kernels {
  addSpectra(
    bits: number,
    flip: number,
    from: number,
    spectrumBytes: number,
    spectra: number,
    firstStrip: number,
    endStrip: number,
    sums: number,
  ): void;
}

/** A stretch of the observation that follows a dispersion sweep, in bins of several spectra. */
export interface Sweep {
  readonly binSpectra: number;
  /** Of each channel. */
  readonly bins: number;
  /** [channel] where its bins start, counted in bins from the start of the source. May be negative. */
  readonly firstBins: readonly number[];
}

/** Adds up spectra in time, touching only the channels that a sweep is passing through. */
export class BinReader {
  private readonly kernels: Kernels;
  /** [column] */
  private readonly sums: Float64Array;
  private readonly chunk: Uint8Array;
  private readonly spectrumBytes: number;
  private readonly stripColumns: number;
  private nextSpectrum = 0;
  private chunkSpectra = 0;

  constructor(private readonly layout: SampleLayout) {
    this.spectrumBytes = bytesPerSpectrum(layout);
    this.stripColumns = (8 * STRIP_BYTES) / SAMPLE_BITS[layout.sampleType];
    const columns = Math.ceil(this.spectrumBytes / STRIP_BYTES) * this.stripColumns;
    const chunkBytes = Math.ceil(CHUNK_BYTES / this.spectrumBytes) * this.spectrumBytes;
    const memory = createMemory(8 * columns + chunkBytes + STRIP_BYTES);
    this.kernels = instantiateKernels(compileKernels('report'), memory);
    this.sums = new Float64Array(memory.buffer, 0, columns);
    this.chunk = new Uint8Array(memory.buffer, this.sums.byteLength, chunkBytes);
  }

  /** [channel][bin], NaN outside the source, which holds whole bins. Signed bytes come out 128 too high. */
  async read(source: SpectrumSource, sweep: Sweep): Promise<Float64Array> {
    const { binSpectra, bins, firstBins } = sweep;
    const { channels, summedIfs } = this.layout;
    const rows = new Float64Array(channels * bins).fill(Number.NaN);
    const order = Int32Array.from(firstBins.keys()).sort((a, b) => firstBins[a] - firstBins[b]);
    const [firstIf, lastIf] = [Math.min(...summedIfs), Math.max(...summedIfs)];
    this.nextSpectrum = this.chunkSpectra = 0;
    let [done, begun] = [0, 0];
    for (let bin = 0; bin < (source.spectra ?? 0) / binSpectra; bin++) {
      while (begun < channels && firstBins[order[begun]] <= bin) begun++;
      while (done < begun && firstBins[order[done]] + bins <= bin) done++;
      let lowest = channels;
      let highest = 0;
      for (let index = done; index < begun; index++) {
        lowest = Math.min(lowest, order[index]);
        highest = Math.max(highest, order[index]);
      }
      const firstStrip = Math.floor((firstIf * channels + lowest) / this.stripColumns);
      const endStrip = Math.ceil((lastIf * channels + highest + 1) / this.stripColumns);
      this.sums.fill(0, firstStrip * this.stripColumns, endStrip * this.stripColumns);
      for (let left = binSpectra; left > 0; ) {
        if (this.nextSpectrum === this.chunkSpectra) await this.refill(source);
        left -= this.add(left, firstStrip, endStrip);
      }
      if (done < begun) this.store(order.subarray(done, begun), rows, sweep, bin);
    }
    return rows;
  }

  private async refill(source: SpectrumSource): Promise<void> {
    this.chunkSpectra = await source.read(this.chunk);
    this.nextSpectrum = 0;
    if (this.chunkSpectra === 0) throw new DedispError('the input is shorter than it was');
  }

  /** Returns how many of the wanted spectra it added. */
  private add(wanted: number, firstStrip: number, endStrip: number): number {
    const { sampleType } = this.layout;
    const spectra = Math.min(wanted, this.chunkSpectra - this.nextSpectrum, SPECTRA_PER_CALL);
    const from = this.chunk.byteOffset + this.nextSpectrum * this.spectrumBytes;
    const flip = sampleType === 'i8' ? 0x80 : 0;
    this.kernels.addSpectra(
      SAMPLE_BITS[sampleType],
      flip,
      from,
      this.spectrumBytes,
      spectra,
      firstStrip,
      endStrip,
      0,
    );
    this.nextSpectrum += spectra;
    return spectra;
  }

  private store(active: Int32Array, rows: Float64Array, { bins, firstBins }: Sweep, bin: number): void {
    const { sums } = this;
    const { channels, summedIfs } = this.layout;
    for (let index = 0; index < active.length; index++) {
      const channel = active[index];
      let sum = 0;
      for (let term = 0; term < summedIfs.length; term++) sum += sums[summedIfs[term] * channels + channel];
      rows[channel * bins + bin - firstBins[channel]] = sum;
    }
  }
}
