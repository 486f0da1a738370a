/** Types narrower than a byte keep the earlier sample in the less significant bits. */
export type SampleType = 'u1' | 'u2' | 'u4' | 'u8' | 'i8' | 'u16' | 'f32';

export const SAMPLE_BITS: Readonly<Record<SampleType, number>> = {
  u1: 1,
  u2: 2,
  u4: 4,
  u8: 8,
  i8: 8,
  u16: 16,
  f32: 32,
};

export const SAMPLE_TYPE_OF_BITS: Readonly<Record<number, SampleType | undefined>> = {
  1: 'u1',
  2: 'u2',
  4: 'u4',
  8: 'u8',
  16: 'u16',
  32: 'f32',
};

export const MAX_CHANNELS = 2 ** 20;

/** One spectrum is `[ifs][channels]` little-endian samples, padded to a whole byte. */
export interface SampleLayout {
  readonly sampleType: SampleType;
  readonly channels: number;
  readonly ifs: number;
  /** The IFs (polarisation products) whose sum is the signal; `[0]` for most files. */
  readonly summedIfs: readonly number[];
}

export function bytesPerSpectrum(layout: SampleLayout): number {
  return Math.ceil((layout.channels * layout.ifs * SAMPLE_BITS[layout.sampleType]) / 8);
}

/** Spectra in time order, read once. */
export interface SpectrumSource {
  readonly layout: SampleLayout;
  /** Undefined for a stream, whose length is known only when it ends. */
  readonly spectra: number | undefined;
  /**
   * Fills `target`, which has room for a whole number of spectra and may be shared memory, and returns how many
   * it read. Fewer than fit means the end. Calls must not overlap.
   */
  read(target: Uint8Array): Promise<number>;
  close(): Promise<void>;
}

/** What planning needs to know of a receiver. */
export interface Setup {
  /** [channel] centres, in file order. */
  readonly frequenciesMhz: Float64Array;
  /** Positive; the mean spacing where channels are uneven. */
  readonly channelWidthMhz: number;
  readonly tsampSeconds: number;
}

/** A source over spectra that are already in memory. */
export function memorySource(layout: SampleLayout, bytes: Uint8Array): SpectrumSource {
  const spectrumBytes = bytesPerSpectrum(layout);
  const spectra = Math.floor(bytes.length / spectrumBytes);
  let next = 0;
  return {
    layout,
    spectra,
    async read(target) {
      const count = Math.min(spectra - next, Math.floor(target.length / spectrumBytes));
      target.set(bytes.subarray(next * spectrumBytes, (next + count) * spectrumBytes));
      next += count;
      return count;
    },
    async close() {},
  };
}

/** Returns a function that reads column `if × channels + channel` of one spectrum. Plain, not fast. */
export function sampleReader(
  layout: SampleLayout,
  bytes: Uint8Array,
): (spectrum: number, column: number) => number {
  const spectrumBytes = bytesPerSpectrum(layout);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const bits = SAMPLE_BITS[layout.sampleType];
  switch (layout.sampleType) {
    case 'f32':
      return (spectrum, column) => view.getFloat32(spectrum * spectrumBytes + 4 * column, true);
    case 'u16':
      return (spectrum, column) => view.getUint16(spectrum * spectrumBytes + 2 * column, true);
    case 'i8':
      return (spectrum, column) => view.getInt8(spectrum * spectrumBytes + column);
    default:
      return (spectrum, column) =>
        (bytes[spectrum * spectrumBytes + ((column * bits) >> 3)] >> ((column * bits) & 7)) & (2 ** bits - 1);
  }
}

/** [rank] the channels' numbers in the file, from the lowest frequency up. */
export function ascendingChannels(frequenciesMhz: Float64Array): number[] {
  return [...frequenciesMhz.keys()].sort((a, b) => frequenciesMhz[a] - frequenciesMhz[b]);
}
