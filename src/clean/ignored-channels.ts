import { DedispError } from '../errors.js';
import { type FrequencyRange, readKillFile } from '../formats/channel-list.js';
import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import type { CleanOptions } from './options.js';

/** The channels, ascending, that are empty or that the user's lists leave out. */
export function ignoredChannelsOf(observation: Observation, options: CleanOptions, log: Log): number[] {
  const { channels } = observation.layout;
  const { ignoreChannels = [], ignoreFrequenciesMhz = [], killFile } = options;
  // An export that failed leaves an empty file.
  if (options.ignoreChannels?.length === 0) log.warn('the list of channels to ignore is empty');
  if (options.ignoreFrequenciesMhz?.length === 0) log.warn('the list of frequencies to ignore is empty');
  const stray = ignoreChannels.find(
    (channel) => !(Number.isInteger(channel) && channel >= 0 && channel < channels),
  );
  if (stray !== undefined) {
    throw new DedispError(
      `${observation.files[0]}: cannot ignore channel ${stray}; the channels are 0 to ${channels - 1}`,
    );
  }
  const ignored = new Set([
    ...ignoreChannels,
    ...(observation.metadata.emptyChannels ?? []),
    ...ignoreFrequenciesMhz.flatMap((range) => channelsIn(range, observation, log)),
    ...(killFile === undefined ? [] : readKillFile(killFile, channels)),
  ]);
  if (ignored.size === channels) {
    throw new DedispError(`${observation.files[0]}: all ${channels} channels are ignored; keep at least one`);
  }
  return [...ignored].sort((a, b) => a - b);
}

/** Those whose centres are in the range or, if it is too narrow to hold a centre, those that it touches. */
function channelsIn([lowMhz, highMhz]: FrequencyRange, observation: Observation, log: Log): number[] {
  const { frequenciesMhz, channelWidthMhz } = observation;
  // A millionth of a channel forgives the rounding of a centre that was typed exactly.
  for (const marginMhz of [1e-6 * channelWidthMhz, channelWidthMhz / 2]) {
    const channels = [...frequenciesMhz].flatMap((mhz, channel) =>
      mhz >= lowMhz - marginMhz && mhz <= highMhz + marginMhz ? [channel] : [],
    );
    if (channels.length > 0) return channels;
  }
  log.warn(`--ignore-freq: ${observation.files[0]} has no channel from ${lowMhz} to ${highMhz} MHz`);
  return [];
}
