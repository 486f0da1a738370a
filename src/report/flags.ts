import { FLAG_KINDS } from '../clean/flags.js';
import type { CleaningSummary } from '../clean/summary.js';
import { largest, smallest } from '../numbers.js';
import type { Setup } from '../spectra.js';
import type { Flags, Range } from './page/data.js';

/** What the page draws of the flags, if there are any. `timesSeconds` are those of the spectra that were cleaned. */
export function flagsOf(
  { map, kindFractions = {} }: CleaningSummary,
  { frequenciesMhz, channelWidthMhz, tsampSeconds }: Setup,
  timesSeconds: Range,
): Flags | undefined {
  if (!map) return undefined;
  const { binChannels, binSpectra, ninths, kinds } = map;
  return {
    timesSeconds,
    binSeconds: binSpectra * tsampSeconds,
    bandsMhz: Array.from({ length: Math.ceil(frequenciesMhz.length / binChannels) }, (_, bin): Range => {
      const own = frequenciesMhz.subarray(bin * binChannels, (bin + 1) * binChannels);
      return [smallest(own) - channelWidthMhz / 2, largest(own) + channelWidthMhz / 2];
    }),
    ninths,
    kinds,
    shares: FLAG_KINDS.map((kind) => [kind, kindFractions[kind] ?? 0]),
  };
}
