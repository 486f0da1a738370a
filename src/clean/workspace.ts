import { compileKernels, createMemory, growMemory, instantiateKernels } from '../wasm.js';

/** The exports of kernels/cpu/clean, which documents them. */
interface Kernels {
  measureIntegers(
    bits: number,
    flip: number,
    from: number,
    spectrumBytes: number,
    cells: number,
    sums: number,
    sumsBytes: number,
  ): void;
  measureFloats(
    pivot: number,
    from: number,
    spectrumBytes: number,
    cells: number,
    sums: number,
    sumsBytes: number,
  ): void;
  foldSums(isFloat: boolean, sums: number, sumsBytes: number, totals: number): void;
  markRepeats(previous: number, from: number, spectrumBytes: number, spectra: number, flags: number): void;
  sumPacked(
    bits: number,
    flip: number,
    mask: number,
    from: number,
    spectrumBytes: number,
    spectra: number,
    sums: number,
  ): void;
  replaceBits(at: number, spectrumBytes: number, spectra: number, mask: number, fill: number): void;
  scaleIntegers(
    bits: number,
    flip: number,
    from: number,
    spectrumBytes: number,
    first: number,
    spectra: number,
    channels: number,
    tables: number,
    tableBytes: number,
    to: number,
  ): void;
  scaleFloats(
    from: number,
    spectrumBytes: number,
    first: number,
    spectra: number,
    tables: number,
    tableBytes: number,
    to: number,
  ): void;
  unpackRows(
    bits: number,
    isSigned: boolean,
    from: number,
    spectrumBytes: number,
    spectra: number,
    to: number,
    rowBytes: number,
  ): void;
  sumRows(from: number, rowBytes: number, rows: number, sums: number): void;
  addRows(from: number, fromStride: number, rows: number, bytes: number, to: number, toStride: number): void;
  subtractWeighted(to: number, rowBytes: number, rows: number, weights: number, amounts: number): void;
}

interface ArrayType<View> {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): View;
  readonly BYTES_PER_ELEMENT: number;
}

/** The kernels run this far past the end of a row. */
const OVERRUN_BYTES = 512;
const ALIGNMENT_BYTES = 64;

/** The kernels and a memory of their own. An array's `byteOffset` is its address. */
export class Workspace {
  private readonly memory = createMemory(0);
  readonly kernels = instantiateKernels<Kernels>(compileKernels('clean'), this.memory);
  private usedBytes = 0;

  /** Zeroed. The memory is shared, so earlier arrays stay valid as it grows. */
  allocate<View>(type: ArrayType<View>, length: number): View {
    const address = this.usedBytes;
    const bytes = length * type.BYTES_PER_ELEMENT + OVERRUN_BYTES;
    this.usedBytes += Math.ceil(bytes / ALIGNMENT_BYTES) * ALIGNMENT_BYTES;
    growMemory(this.memory, this.usedBytes);
    return new type(this.memory.buffer, address, length);
  }
}
