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

export function bandOf(setup: Setup): Band {
  const { frequenciesMhz, channelWidthMhz, tsampSeconds } = setup;
  const channels = frequenciesMhz.length;
  return {
    centreMhz: (smallest(frequenciesMhz) + largest(frequenciesMhz)) / 2,
    bandwidthMhz: channels * channelWidthMhz,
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
