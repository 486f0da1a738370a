import { type CleanOptions, createCleaner } from '../clean/cleaner.js';
import type { Observation } from '../input/observation.js';
import { SECONDS_PER_DAY } from '../input/timeline.js';
import { type Log, silentLog } from '../log.js';
import { bytesPerSpectrum, type SpectrumSource } from '../spectra.js';
import type { WorkerPool } from '../workers/pool.js';

const SKIP_BYTES = 2 ** 20;

/**
 * The observation as a search sees it, and its channels that are not ignored. Each stretch that is opened is cleaned
 * with a margin on both sides, from which the cleaning learns the noise.
 */
export async function cleanedView(
  observation: Observation,
  options: CleanOptions,
  pool: WorkerPool,
  log: Log,
): Promise<{ observation: Observation; channels: number[] }> {
  const { layout, ignoredChannels, delaySpectra } = await createCleaner(observation, options, log);
  const { spectra = 0, skippedSpectra, startMjd, tsampSeconds } = observation;
  const open: Observation['open'] = async ({ first, end } = { first: 0, end: spectra }) => {
    const range = { first: Math.max(0, first - delaySpectra), end: Math.min(spectra, end + delaySpectra) };
    const stretch = {
      ...observation,
      spectra: range.end - range.first,
      skippedSpectra: skippedSpectra + range.first,
      startMjd: startMjd + (range.first * tsampSeconds) / SECONDS_PER_DAY,
    };
    const cleaner = await createCleaner(stretch, options, silentLog);
    return after(
      cleaner.clean(await cleaner.input.open(range, pool), pool),
      first - range.first,
      end - first,
    );
  };
  const ignored = new Set(ignoredChannels);
  return {
    observation: { ...observation, layout, stored: undefined, open },
    channels: [...observation.frequenciesMhz.keys()].filter((channel) => !ignored.has(channel)),
  };
}

/** `spectra` of `source`, from spectrum `skipped` on. */
function after(source: SpectrumSource, skipped: number, spectra: number): SpectrumSource {
  const stride = bytesPerSpectrum(source.layout);
  let position = -skipped;
  return {
    layout: source.layout,
    spectra,
    async read(target) {
      while (position < 0) {
        const count = Math.min(-position, Math.ceil(SKIP_BYTES / stride));
        await source.read(new Uint8Array(count * stride));
        position += count;
      }
      const count = await source.read(target.subarray(0, (spectra - position) * stride));
      position += count;
      return count;
    },
    close: () => source.close(),
  };
}
