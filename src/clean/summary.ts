import { significant } from '../numbers.js';
import { type FlagMap, FlagMapBuilder } from './flag-map.js';
import { channelRuns, FLAG_KINDS, type FlagKind, type FlagLog, type FlagRectangle } from './flags.js';

/** What cleaning did to the spectra that have passed so far. It is plain JSON. */
export interface CleaningSummary {
  /** The share of all samples that were ignored or masked. Clipped spectra are counted apart. */
  readonly maskedFraction: number;
  /** [channel] the same, in file order: 1 for a channel that was left out throughout. */
  readonly channelMaskedFractions: readonly number[];
  /** Spectra that clipping replaced. */
  readonly clippedSpectra: number;
  /** [channel] the mean of the samples. Only `--rfi auto` measures it; otherwise see `sampleBandpass`. */
  readonly bandpass?: readonly number[];
  /** The share of all samples that each kind of flag took. Shards of earlier releases lack this and the map. */
  readonly kindFractions?: Readonly<Partial<Record<FlagKind, number>>>;
  /** Absent if nothing was flagged. */
  readonly map?: FlagMap;
}

/** Counts what the steps flag, each sample once. */
export class CleaningCounts {
  clippedSpectra = 0;
  private spectra = 0;
  /** [channel] 1 where it is ignored. */
  private readonly ignored: Uint8Array;
  /** [channel] */
  private readonly maskedSpectra: Float64Array;
  private readonly countedUpTo: Float64Array;
  private readonly bandpassSums: Float64Array;
  private readonly bandpassSpectra: Float64Array;
  /** [kind] */
  private readonly samples = new Float64Array(FLAG_KINDS.length);
  private readonly map: FlagMapBuilder;

  constructor(
    channels: number,
    ignoredChannels: readonly number[],
    private readonly log?: FlagLog,
  ) {
    this.ignored = new Uint8Array(channels);
    for (const channel of ignoredChannels) this.ignored[channel] = 1;
    this.maskedSpectra = new Float64Array(channels);
    this.countedUpTo = new Float64Array(channels);
    this.bandpassSums = new Float64Array(channels);
    this.bandpassSpectra = new Float64Array(channels);
    this.map = new FlagMapBuilder(channels);
    log?.add(channelRuns({ first: 0, end: Number.MAX_SAFE_INTEGER }, this.ignored, 'ignored'));
  }

  /** Takes the next spectra, with all their flags. */
  add(spectra: number, flags: readonly FlagRectangle[]): void {
    const { countedUpTo } = this;
    const range = { first: this.spectra, end: this.spectra + spectra };
    this.spectra = range.end;
    this.map.reach(range.end);
    this.log?.add(flags);
    const inOrder = [...channelRuns(range, this.ignored, 'ignored'), ...flags].sort(
      (a, b) => a.first - b.first || FLAG_KINDS.indexOf(a.kind) - FLAG_KINDS.indexOf(b.kind),
    );
    for (const { first, end, firstChannel, endChannel, kind } of inOrder) {
      const index = FLAG_KINDS.indexOf(kind);
      for (let channel = firstChannel; channel < endChannel; channel++) {
        const from = Math.max(first, countedUpTo[channel]);
        if (from >= end) continue;
        countedUpTo[channel] = end;
        this.samples[index] += end - from;
        if (kind !== 'clipped') this.maskedSpectra[channel] += end - from;
        this.map.add(from, end, channel, index);
      }
    }
  }

  addToBandpass(means: Float32Array, spectra: number): void {
    for (let channel = 0; channel < this.ignored.length; channel++) {
      if (!Number.isFinite(means[channel])) continue;
      this.bandpassSums[channel] += spectra * means[channel];
      this.bandpassSpectra[channel] += spectra;
    }
  }

  /** A warning, or undefined if nothing was lost. */
  describeLost(): string | undefined {
    const lost = this.samplesOf('lost');
    if (lost === 0) return undefined;
    const percent = significant((100 * lost) / this.spectra / this.ignored.length, 3);
    return `${lost} samples (${percent} % of the data) were lost: zeros, constants or gaps; they get no weight`;
  }

  private samplesOf(kind: FlagKind): number {
    return this.samples[FLAG_KINDS.indexOf(kind)];
  }

  summary(): CleaningSummary {
    const { spectra, ignored, bandpassSpectra } = this;
    const fractions = Array.from(
      this.maskedSpectra,
      (masked, at) => ignored[at] || masked / Math.max(1, spectra),
    );
    const kinds = FLAG_KINDS.filter((kind) => this.samplesOf(kind) > 0);
    return {
      maskedFraction: fractions.reduce((total, fraction) => total + fraction, 0) / fractions.length,
      channelMaskedFractions: fractions,
      clippedSpectra: this.clippedSpectra,
      ...(bandpassSpectra.some(Boolean) && {
        bandpass: Array.from(this.bandpassSums, (sum, at) => sum / Math.max(1, bandpassSpectra[at])),
      }),
      ...(kinds.length > 0 && {
        kindFractions: Object.fromEntries(
          kinds.map((kind) => [kind, this.samplesOf(kind) / spectra / ignored.length]),
        ),
        map: this.map.map(spectra),
      }),
    };
  }
}

/** One line for the log, or undefined if nothing was masked or clipped. */
export function describeCleaning(summary: CleaningSummary): string | undefined {
  const { maskedFraction, channelMaskedFractions: fractions, clippedSpectra } = summary;
  const parts: string[] = [];
  if (maskedFraction > 0) {
    const whole = fractions.filter((fraction) => fraction === 1).length;
    const partial = fractions.filter((fraction) => fraction > 0).length - whole;
    const percent = significant(100 * maskedFraction, 3);
    const spans = [
      ...(whole > 0 ? [`${whole} throughout`] : []),
      ...(partial > 0 ? [`${partial} for part of the time`] : []),
    ];
    parts.push(`masked ${percent} % of the data; of ${fractions.length} channels, ${spans.join(' and ')}`);
  }
  if (clippedSpectra > 0)
    parts.push(`clipped ${clippedSpectra} ${clippedSpectra === 1 ? 'spectrum' : 'spectra'}`);
  return parts.length > 0 ? parts.join('; ') : undefined;
}
