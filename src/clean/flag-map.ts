import { FLAG_KINDS } from './flags.js';

/** Where samples were flagged, in at most 128 × 64 bins. Each string is one bin of time, with a digit for each of channels. */
export interface FlagMap {
  readonly binSpectra: number;
  readonly binChannels: number;
  /** 0 where nothing was flagged, and otherwise the flagged share in ninths, rounded up. */
  readonly ninths: readonly string[];
  /** The commonest kind, as its place in `FLAG_KINDS`. */
  readonly kinds: readonly string[];
}

const TIME_BINS = 128;
const MOST_CHANNEL_BINS = 64;

/** The length of the data is not known ahead, so bins are joined in pairs whenever they run out. */
export class FlagMapBuilder {
  private binSpectra = 1;
  private readonly binChannels: number;
  private readonly channelBins: number;
  /** [time bin][channel bin][kind] samples. */
  private readonly counts: Float64Array;

  constructor(private readonly channels: number) {
    this.binChannels = Math.ceil(channels / MOST_CHANNEL_BINS);
    this.channelBins = Math.ceil(channels / this.binChannels);
    this.counts = new Float64Array(TIME_BINS * this.channelBins * FLAG_KINDS.length);
  }

  /** Makes room for this many spectra in all. */
  reach(spectra: number): void {
    const { counts } = this;
    const row = counts.length / TIME_BINS;
    for (; this.binSpectra * TIME_BINS < spectra; this.binSpectra *= 2) {
      for (let at = 0; at < counts.length / 2; at++) {
        const from = 2 * at - (at % row);
        counts[at] = counts[from] + counts[from + row];
      }
      counts.fill(0, counts.length / 2);
    }
  }

  add(first: number, end: number, channel: number, kind: number): void {
    const { binSpectra } = this;
    const channelBin = Math.floor(channel / this.binChannels);
    for (let bin = Math.floor(first / binSpectra); bin * binSpectra < end; bin++) {
      const spectra = Math.min(end, (bin + 1) * binSpectra) - Math.max(first, bin * binSpectra);
      this.counts[(bin * this.channelBins + channelBin) * FLAG_KINDS.length + kind] += spectra;
    }
  }

  map(spectra: number): FlagMap {
    const { binSpectra, binChannels, channelBins } = this;
    const ninths: string[] = [];
    const kinds: string[] = [];
    for (let bin = 0; bin * binSpectra < spectra; bin++) {
      [ninths[bin], kinds[bin]] = ['', ''];
      for (let channelBin = 0; channelBin < channelBins; channelBin++) {
        const at = (bin * channelBins + channelBin) * FLAG_KINDS.length;
        const byKind = this.counts.subarray(at, at + FLAG_KINDS.length);
        const samples =
          Math.min(binSpectra, spectra - bin * binSpectra) *
          Math.min(binChannels, this.channels - channelBin * binChannels);
        ninths[bin] += Math.ceil((9 * byKind.reduce((sum, count) => sum + count)) / samples);
        kinds[bin] += byKind.indexOf(Math.max(...byKind));
      }
    }
    return { binSpectra, binChannels, ninths, kinds };
  }
}
