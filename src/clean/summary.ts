import { significant } from '../numbers.js';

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
}

/** Counts what the steps do. */
export class CleaningCounts {
  clippedSpectra = 0;
  /** Spectra that all steps have seen. */
  private spectra = 0;
  /** [channel] */
  private readonly maskedSpectra: Float64Array;
  /** [channel] the sum of `summedSpectra` spectra. */
  private readonly sums: Float64Array;
  private summedSpectra = 0;

  constructor(
    channels: number,
    private readonly ignoredChannels: readonly number[],
    /** An rfifind mask's `[channel]` flags at a spectrum, and the spectrum up to which they hold. */
    private readonly fixedMaskAt?: (spectrum: number) => { flags: Uint8Array; end: number },
  ) {
    this.maskedSpectra = new Float64Array(channels);
    this.sums = new Float64Array(channels);
  }

  /** Counts the next spectra, in which the channels `masked` were masked too. No sample is counted twice. */
  addSpectra(spectra: number, masked?: Uint8Array): void {
    const { maskedSpectra } = this;
    for (const end = this.spectra + spectra; this.spectra < end; ) {
      const fixed = this.fixedMaskAt?.(this.spectra);
      const count = Math.min(end, fixed?.end ?? end) - this.spectra;
      for (let channel = 0; (masked || fixed) && channel < maskedSpectra.length; channel++) {
        if (masked?.[channel] || fixed?.flags[channel]) maskedSpectra[channel] += count;
      }
      this.spectra += count;
    }
  }

  addToBandpass(means: Float64Array, offset: number, spectra: number): void {
    for (let channel = 0; channel < means.length; channel++) {
      if (Number.isFinite(means[channel])) this.sums[channel] += spectra * (means[channel] + offset);
    }
    this.summedSpectra += spectra;
  }

  summary(): CleaningSummary {
    const fractions = Array.from(this.maskedSpectra, (masked) => masked / Math.max(1, this.spectra));
    for (const channel of this.ignoredChannels) fractions[channel] = 1;
    return {
      maskedFraction: fractions.reduce((total, fraction) => total + fraction, 0) / fractions.length,
      channelMaskedFractions: fractions,
      clippedSpectra: this.clippedSpectra,
      ...(this.summedSpectra > 0 && { bandpass: Array.from(this.sums, (sum) => sum / this.summedSpectra) }),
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
