import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout, type SpectrumSource } from '../spectra.js';
import type { ByteSource } from './bytes.js';

/** In a file, spectra follow one another without padding, even within a byte. */
export function storedBitsPerSpectrum(layout: SampleLayout): number {
  return layout.channels * layout.ifs * SAMPLE_BITS[layout.sampleType];
}

/** Turns the bytes of a file into spectra: little-endian, and each starting on a byte. */
export class StoredSpectra implements SpectrumSource {
  readonly layout: SampleLayout;
  private readonly spectrumBits: number;
  private next: number;
  /** The last byte read, which may hold the start of the next spectrum. */
  private sharedByte?: number;

  /** `bytes` start with the byte that holds the first bit of spectrum `first`. */
  constructor(
    private readonly bytes: ByteSource,
    private readonly stored: { readonly layout: SampleLayout; readonly byteOrder: 'little' | 'big' },
    private readonly first: number,
    readonly spectra: number | undefined,
    /** Called at the end of `bytes`, with the count of whole spectra before it and of the bytes left over. */
    private readonly onEnd?: (spectra: number, spareBytes: number) => void,
  ) {
    this.layout = stored.layout;
    this.spectrumBits = storedBitsPerSpectrum(stored.layout);
    this.next = first;
  }

  async read(target: Uint8Array): Promise<number> {
    const left = this.first + (this.spectra ?? Number.POSITIVE_INFINITY) - this.next;
    const wanted = Math.min(left, Math.floor(target.length / bytesPerSpectrum(this.layout)));
    if (wanted === 0) return 0;
    const bits = await (this.spectrumBits % 8 === 0
      ? this.readWhole(target, wanted)
      : this.readPacked(target, wanted));
    const count = Math.min(wanted, Math.floor(bits / this.spectrumBits));
    this.next += count;
    if (count < wanted) this.onEnd?.(this.next, Math.floor((bits % this.spectrumBits) / 8));
    return count;
  }

  close(): Promise<void> {
    return this.bytes.close();
  }

  /** Returns the count of bits read. */
  private async readWhole(target: Uint8Array, spectra: number): Promise<number> {
    const length = await this.bytes.read(target.subarray(0, (spectra * this.spectrumBits) / 8));
    const sampleBytes = SAMPLE_BITS[this.layout.sampleType] / 8;
    if (this.stored.byteOrder === 'big' && sampleBytes > 1) {
      const samples = Buffer.from(target.buffer, target.byteOffset, length - (length % sampleBytes));
      if (sampleBytes === 2) samples.swap16();
      else samples.swap32();
    }
    return 8 * length;
  }

  private async readPacked(target: Uint8Array, spectra: number): Promise<number> {
    const { spectrumBits } = this;
    const firstBit = (this.next * spectrumBits) % 8;
    const length = Math.ceil((firstBit + spectra * spectrumBits) / 8);
    // One more byte, so that every byte has a neighbour to take bits from.
    const packed = new Uint8Array(length + 1);
    let filled = 0;
    if (firstBit > 0 && this.sharedByte !== undefined) packed[filled++] = this.sharedByte;
    filled += await this.bytes.read(packed.subarray(filled, length));
    this.sharedByte = filled === length ? packed[length - 1] : undefined;
    padSpectra(packed, firstBit, spectrumBits, target.subarray(0, spectra * bytesPerSpectrum(this.layout)));
    return Math.max(0, 8 * filled - firstBit);
  }
}

function padSpectra(packed: Uint8Array, firstBit: number, spectrumBits: number, target: Uint8Array): void {
  const spectrumBytes = Math.ceil(spectrumBits / 8);
  for (let start = 0, bit = firstBit; start < target.length; start += spectrumBytes, bit += spectrumBits) {
    const from = Math.floor(bit / 8);
    const shift = bit % 8;
    for (let byte = 0; byte < spectrumBytes; byte++)
      target[start + byte] = (packed[from + byte] | (packed[from + byte + 1] << 8)) >> shift;
    target[start + spectrumBytes - 1] &= (1 << (spectrumBits % 8)) - 1;
  }
}
