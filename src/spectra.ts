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

/** Spectra `first` up to, not including, `end`. */
export interface SpectrumRange {
  readonly first: number;
  readonly end: number;
}

/** Samples that hold no signal, whatever finite values stand in for them. Flags may overlap. */
export interface Flag extends SpectrumRange {
  /** `lost`: never recorded, as in a gap, a dropped row or a lost packet. `unweighted`: the file gives them weight 0. */
  readonly kind: 'lost' | 'unweighted';
  /** [channel] 1 where it is flagged. Without it, all are. */
  readonly channels?: Uint8Array;
}

/**
 * In these spectra a sample's value is `stored × scale + offset`. Both arrays are [if × channels + channel] and never
 * change. While the scaling stays the same, so do the array objects.
 */
export interface Scaling extends SpectrumRange {
  readonly scales: Float32Array;
  readonly offsets: Float32Array;
}

/** What a source says of a block besides its samples: in time order, and counted from the block's first spectrum. */
export interface Annotations {
  readonly flags: Flag[];
  /** Only `Observation.stored` has any. They then cover every spectrum that is not lost, and leave out weights. */
  readonly scalings: Scaling[];
}

export function noAnnotations(): Annotations {
  return { flags: [], scalings: [] };
}

/** Appends a flag, or lengthens the last one if it only goes on. */
export function addFlag(flags: Flag[], flag: Flag): void {
  const last = flags.at(-1);
  const [before, now] = [last, flag].map((each) => each?.channels ?? new Uint8Array());
  if (last?.end === flag.first && last.kind === flag.kind && Buffer.compare(before, now) === 0)
    flags[flags.length - 1] = { ...last, end: flag.end };
  else flags.push(flag);
}

/** Spectra in time order, read once. */
export interface SpectrumSource {
  readonly layout: SampleLayout;
  /** Undefined for a stream, whose length is known only when it ends. */
  readonly spectra: number | undefined;
  /**
   * Fills `target`, which has room for a whole number of spectra and may be shared memory, and returns how many
   * it read. Fewer than fit means the end. Calls must not overlap. The block's flags and scalings are added to
   * `annotations`.
   */
  read(target: Uint8Array, annotations?: Annotations): Promise<number>;
  close(): Promise<void>;
}

/** Reads into `target` from its spectrum `first` on, for a block that is made of several reads. */
export async function readAt(
  source: SpectrumSource,
  target: Uint8Array,
  first: number,
  annotations?: Annotations,
): Promise<number> {
  const own = noAnnotations();
  const count = await source.read(target.subarray(first * bytesPerSpectrum(source.layout)), own);
  const moved = <Range extends SpectrumRange>(range: Range): Range => ({
    ...range,
    first: first + range.first,
    end: first + range.end,
  });
  for (const flag of own.flags) if (annotations) addFlag(annotations.flags, moved(flag));
  for (const scaling of own.scalings) annotations?.scalings.push(moved(scaling));
  return count;
}

/** Reads one source after another. Each is opened when it is reached, and closed at its end. */
export function concatenated(
  layout: SampleLayout,
  spectra: number | undefined,
  sources: AsyncIterator<SpectrumSource>,
): SpectrumSource {
  let current: SpectrumSource | undefined;
  let isClosed = false;
  return {
    layout,
    spectra,
    async read(target, annotations) {
      const wanted = Math.floor(target.length / bytesPerSpectrum(layout));
      let count = 0;
      while (count < wanted && !isClosed) {
        current ??= (await sources.next()).value;
        if (!current) break;
        if (!isClosed) count += await readAt(current, target, count, annotations);
        if (count === wanted && !isClosed) break;
        await current.close();
        current = undefined;
      }
      return count;
    },
    async close() {
      isClosed = true;
      await current?.close();
    },
  };
}

/** What planning needs to know of a receiver. */
export interface Setup {
  /** [channel] centres, in file order. */
  readonly frequenciesMhz: Float64Array;
  /** Positive; the mean spacing where channels are uneven. */
  readonly channelWidthMhz: number;
  readonly tsampSeconds: number;
}

/** A source over spectra that are in memory. If `range` runs past their end, they repeat. */
export function memorySource(layout: SampleLayout, bytes: Uint8Array, range?: SpectrumRange): SpectrumSource {
  const spectrumBytes = bytesPerSpectrum(layout);
  const period = Math.floor(bytes.length / spectrumBytes);
  const { first, end } = range ?? { first: 0, end: period };
  let next = first;
  return {
    layout,
    spectra: Math.max(0, end - first),
    async read(target) {
      const count = Math.max(0, Math.min(end - next, Math.floor(target.length / spectrumBytes)));
      for (let done = 0; done < count; ) {
        const from = (next + done) % period;
        const piece = Math.min(count - done, period - from);
        target.set(
          bytes.subarray(from * spectrumBytes, (from + piece) * spectrumBytes),
          done * spectrumBytes,
        );
        done += piece;
      }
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
