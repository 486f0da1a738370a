import { DispersionLaw } from '../plan/dispersion.js';
import { type CutoutSource, channelsOf, mostBins, type PulseSite, readSweep } from '../report/cutout.js';
import { combine, standardise } from '../report/planes.js';

/** How far a typed time may be from the pulse's edge. */
const LOCATING_SECONDS = 0.025;
/** Wide enough for the noise around a pulse of 0.1 s. */
const LOCATING_SPAN_SECONDS = 1;
/** Below this, the best boxcar may be noise, and the time stays as it was given. */
export const LEAST_LOCATED_SNR = 5;

/**
 * The best boxcar near a time that someone typed: first in coarse bins, and in finer ones while it is narrower than
 * two. With a width, only the time is looked for.
 */
export async function locatePulse(source: CutoutSource, site: PulseSite) {
  const { frequenciesMhz, tsampSeconds } = source.observation;
  const bins = mostBins(frequenciesMhz.length);
  const terms = channelsOf(source, site).map((row) => ({ row, firstColumn: 0 }));
  let best = { timeSeconds: site.timeSeconds, widthSamples: 1, snr: 0 };
  let binSpectra = Math.max(
    Math.ceil(LOCATING_SPAN_SECONDS / tsampSeconds / bins),
    Math.floor((site.widthSamples ?? 0) / 8),
  );
  for (
    let finer = binSpectra;
    finer >= 1;
    finer = best.widthSamples <= 2 * binSpectra && binSpectra > 1 ? Math.ceil(binSpectra / 8) : 0
  ) {
    binSpectra = finer;
    const first = Math.round(best.timeSeconds / tsampSeconds) - (bins >> 1) * binSpectra;
    const law = new DispersionLaw(frequenciesMhz, binSpectra * tsampSeconds, source.dmConstant);
    const delays = Array.from(frequenciesMhz, (_, channel) => law.wholeDelay(site.dm, channel));
    const { plane } = await readSweep(source, first, binSpectra, bins, delays);
    standardise(plane, [(3 * bins) / 8, (5 * bins) / 8]);
    const series = combine(plane, [terms], bins).values;
    const widths = site.widthSamples
      ? [Math.max(1, Math.round(site.widthSamples / binSpectra))]
      : Array.from({ length: bins >> 3 }, (_, at) => at + 1);
    best = { ...best, snr: 0 };
    for (const width of widths) {
      for (let start = 0; start + width <= bins; start++) {
        const widthSamples = width * binSpectra;
        const timeSeconds = (first + start * binSpectra + (widthSamples - 1) / 2) * tsampSeconds;
        if (Math.abs(timeSeconds - site.timeSeconds) > LOCATING_SECONDS + (widthSamples * tsampSeconds) / 2)
          continue;
        const snr =
          series.subarray(start, start + width).reduce((sum, value) => sum + value) / Math.sqrt(width);
        if (snr > best.snr) best = { timeSeconds, widthSamples, snr };
      }
    }
  }
  const timeSeconds = best.snr < LEAST_LOCATED_SNR ? site.timeSeconds : best.timeSeconds;
  return { snr: best.snr, timeSeconds, widthSamples: site.widthSamples ?? best.widthSamples };
}
