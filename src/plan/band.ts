import { UsageError } from '../errors.js';
import { largest, significant, smallest } from '../numbers.js';
import { MAX_CHANNELS, type Setup } from '../spectra.js';

/** A set-up in the four figures by which astronomers quote it. */
export interface Band {
  readonly centreMhz: number;
  readonly bandwidthMhz: number;
  readonly channels: number;
  readonly tsampSeconds: number;
}

/** Neighbours that are this many times the median spacing apart have a gap between them. */
const GAP_SPACINGS = 1.5;

/** The width of channels that are known only by their centres: their mean spacing, gaps left out. */
export function channelWidthOf(frequenciesMhz: Float64Array): number {
  const ascendingMhz = frequenciesMhz.toSorted();
  const spacingsMhz = ascendingMhz.subarray(1).map((mhz, below) => mhz - ascendingMhz[below]);
  const distinctMhz = spacingsMhz.filter((mhz) => mhz > 0).sort();
  const medianMhz = distinctMhz[Math.floor((distinctMhz.length - 1) / 2)];
  const adjacentMhz = distinctMhz.filter((mhz) => mhz <= GAP_SPACINGS * medianMhz);
  if (adjacentMhz.length === distinctMhz.length) return meanSpacingMhz(frequenciesMhz);
  return significant(adjacentMhz.reduce((sum, mhz) => sum + mhz) / adjacentMhz.length, 12);
}

function meanSpacingMhz(frequenciesMhz: Float64Array): number {
  return (largest(frequenciesMhz) - smallest(frequenciesMhz)) / Math.max(1, frequenciesMhz.length - 1);
}

/** The bandwidth includes any gaps. */
export function bandOf(setup: Setup): Band {
  const { frequenciesMhz, channelWidthMhz, tsampSeconds } = setup;
  const channels = frequenciesMhz.length;
  const spacingMhz = meanSpacingMhz(frequenciesMhz);
  // The spacing has rounding errors, on which DDplan's trial counts would depend.
  const hasGaps = spacingMhz > (1 + 1e-7) * channelWidthMhz;
  return {
    centreMhz: (smallest(frequenciesMhz) + largest(frequenciesMhz)) / 2,
    bandwidthMhz: channels * (hasGaps ? spacingMhz : channelWidthMhz),
    channels,
    tsampSeconds,
  };
}

/** For figures that a user gave. */
export function checkBand(band: Band): Band {
  if (band.channels > MAX_CHANNELS) {
    throw new UsageError(`${band.channels} channels are more than the ${MAX_CHANNELS} allowed`);
  }
  if (band.centreMhz <= band.bandwidthMhz / 2) {
    throw new UsageError(
      `a band of ${band.bandwidthMhz} MHz centred on ${band.centreMhz} MHz reaches down to 0; both are in MHz`,
    );
  }
  return band;
}

/** Even channels, from the highest down. */
export function setupOf(band: Band): Setup {
  const channelWidthMhz = band.bandwidthMhz / band.channels;
  const frequenciesMhz = Float64Array.from(
    { length: band.channels },
    (_, channel) => band.centreMhz + ((band.channels - 1) / 2 - channel) * channelWidthMhz,
  );
  return { frequenciesMhz, channelWidthMhz, tsampSeconds: band.tsampSeconds };
}

export function describeBand(band: Band): string {
  return (
    `${band.channels} channels over ${significant(band.bandwidthMhz, 6)} MHz at ${significant(band.centreMhz, 6)} MHz, ` +
    `${significant(band.tsampSeconds * 1e6, 6)} µs`
  );
}
