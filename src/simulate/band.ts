import { UsageError } from '../errors.js';
import { largest, smallest } from '../numbers.js';
import type { Setup } from '../spectra.js';

/** The part of the band that a signal fills: all of it, by default. */
export interface Band {
  readonly lowMhz?: number;
  readonly highMhz?: number;
}

/** The channels whose centres lie in the band, or else the one that it touches, from the lowest frequency up. */
export function channelsIn({ lowMhz = 0, highMhz = Infinity }: Band, setup: Setup, what: string): number[] {
  const { frequenciesMhz: mhz, channelWidthMhz } = setup;
  if (!(lowMhz <= highMhz))
    throw new UsageError(`${what} has low=${lowMhz} and high=${highMhz}; low must be the lower frequency`);
  const within = (marginMhz: number): number[] =>
    [...mhz.keys()].filter(
      (channel) => mhz[channel] >= lowMhz - marginMhz && mhz[channel] <= highMhz + marginMhz,
    );
  const inside = within(0);
  const channels = inside.length > 0 ? inside : within(channelWidthMhz / 2).slice(0, 1);
  if (channels.length === 0)
    throw new UsageError(
      `${what} is in no channel; its low and high must reach into ${smallest(mhz)} to ${largest(mhz)} MHz`,
    );
  return channels.sort((a, b) => mhz[a] - mhz[b]);
}
