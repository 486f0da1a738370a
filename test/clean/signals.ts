import { runs } from '../support/long.js';
import { layoutOf } from '../support/series.js';
import {
  digitised,
  meanOf,
  observationOf,
  range,
  seededGaussian,
  sumOf,
  TSAMP_SECONDS,
  varianceOf,
} from './support.js';

export const AUTO = { rfi: 'auto' };
export const BLOCK = 496;
/** The mean and standard deviation that a digitiser would aim at. */
export const LEVELS = {
  u1: [0.5, 1],
  u2: [1.4, 1],
  u4: [7.3, 1.5],
  u8: [100.3, 8],
  i8: [-10.3, 8],
  u16: [20000, 300],
  f32: [-5e3, 2],
};
export const TYPES = Object.keys(LEVELS);
export const QUICK_TYPES = runs(['u2', 'u8', 'f32'], TYPES);

/** `shape(noise, spectrum, channel)` is in standard deviations of the noise. */
export function noisy(type, channels, spectra, shape = (noise) => noise, changes = {}) {
  const gaussian = seededGaussian(channels + spectra);
  const [mean, sigma] = LEVELS[type];
  const valueAt = (t, channel) => digitised(type, mean + sigma * shape(gaussian(), t, channel));
  return observationOf(layoutOf(type, channels), spectra, valueAt, changes);
}

/** In spectra, for the channels of `observationOf`. */
export const delayAt = (dm) => (channel) =>
  Math.round(((dm / 0.000241) * ((1500 - channel) ** -2 - 1500 ** -2)) / TSAMP_SECONDS);
export const hum = (t) => 3 * Math.sin(2 * Math.PI * 50 * t * TSAMP_SECONDS);
export const during = (t, first, end) => t >= first && t < end;
export const maskedChannels = (result) =>
  result.channelMaskedFractions.flatMap((share, at) => (share > 0 ? [at] : []));
export const columnOf = (data, channel, first, end) => range(first, end).map((t) => data.at(t, channel));

/** Of the boxcar at `first`, against the samples before `quietEnd`. */
export function snrOf(series, first, width, quietEnd) {
  const quiet = series.subarray(0, quietEnd);
  const excess = sumOf(series.subarray(first, first + width)) - width * meanOf(quiet);
  return excess / Math.sqrt(width * varianceOf(quiet));
}

/** The largest size of S/N of any boxcar of 200 samples. Noise alone stays under 5. */
export function largestSwing(series, quietEnd) {
  const starts = range(0, Math.floor(series.length / 50) - 4);
  const [mean, sigma] = [meanOf(series), Math.sqrt(200 * varianceOf(series.subarray(0, quietEnd)))];
  return Math.max(
    ...starts.map((k) => Math.abs(sumOf(series.subarray(50 * k, 50 * k + 200)) - 200 * mean) / sigma),
  );
}

/** The same for a boxcar less the mean of its two neighbours, to which a steady drift adds nothing. */
export function largestBump(series, sigma) {
  const sumAt = (first) => sumOf(series.subarray(first, first + 200));
  const bumps = range(4, Math.floor(series.length / 50) - 8).map(
    (k) => sumAt(50 * k) - (sumAt(50 * k - 200) + sumAt(50 * k + 200)) / 2,
  );
  return Math.max(...bumps.map(Math.abs)) / (sigma * Math.sqrt(1.5 * 200));
}
