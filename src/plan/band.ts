import { UsageError } from '../errors.js';
import type { Setup } from '../spectra.js';

/** A set-up in the four figures by which astronomers quote it. */
export interface Band {
  readonly centreMhz: number;
  readonly bandwidthMhz: number;
  readonly channels: number;
  readonly tsampSeconds: number;
}

export function bandOf(setup: Setup): Band {
  const { frequenciesMhz, channelWidthMhz, tsampSeconds } = setup;
  const lowestMhz = frequenciesMhz.reduce((lowest, mhz) => Math.min(lowest, mhz));
  const highestMhz = frequenciesMhz.reduce((highest, mhz) => Math.max(highest, mhz));
  const channels = frequenciesMhz.length;
  return {
    centreMhz: (lowestMhz + highestMhz) / 2,
    bandwidthMhz: channels * channelWidthMhz,
    channels,
    tsampSeconds,
  };
}

const MAX_CHANNELS = 2 ** 20;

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
  const short = (value: number) => Number(value.toPrecision(6));
  return (
    `${band.channels} channels over ${short(band.bandwidthMhz)} MHz at ${short(band.centreMhz)} MHz, ` +
    `${short(band.tsampSeconds * 1e6)} µs`
  );
}
