// Which cells, of one channel and one interval, PRESTO's rfifind flags. It works in float32, and so does this.
import { CELL_FLAGS, type RfifindFlags, type RfifindStatistics } from '../formats/rfifind.js';

export interface Thresholds {
  /** For means and deviations, in standard deviations of those. */
  readonly timeSigma: number;
  /** For the highest power, as a Gaussian significance. */
  readonly frequencySigma: number;
  /** An interval with a larger share of bad channels is masked whole. */
  readonly channelFraction: number;
  /** Likewise a channel, by its intervals. */
  readonly intervalFraction: number;
  readonly zapChannels: readonly number[];
  readonly zapIntervals: readonly number[];
}

const BAD = CELL_FLAGS.power | CELL_FLAGS.deviation | CELL_FLAGS.mean;
/** The share of all cells, from the middle, that gives a statistic's scatter. */
const MIDDLE_SHARE = 0.8;

/** `padded` is [interval] 1 where it has no statistics. Those zeros still enter the medians. */
export function flagCells(
  statistics: RfifindStatistics,
  padded: Uint8Array,
  thresholds: Thresholds,
): RfifindFlags {
  const { channels, intervalCount, intervalSpectra, means, deviations, powers } = statistics;
  const isBadMean = outlierTest(means, channels, thresholds.timeSigma);
  const isBadDeviation = outlierTest(deviations, channels, thresholds.timeSigma);
  const highestPower = Math.fround(powerThreshold(thresholds.frequencySigma, intervalSpectra >> 1));
  const cells = new Uint8Array(powers.length);
  const [badChannels, badIntervals] = [new Int32Array(intervalCount), new Int32Array(channels)];
  for (let interval = 0, at = 0; interval < intervalCount; interval++) {
    for (let channel = 0; channel < channels; channel++, at++) {
      cells[at] = padded[interval]
        ? CELL_FLAGS.padding
        : (powers[at] > highestPower ? CELL_FLAGS.power : 0) |
          (isBadMean(interval, channel) ? CELL_FLAGS.mean : 0) |
          (isBadDeviation(interval, channel) ? CELL_FLAGS.deviation : 0);
      if (!(cells[at] & BAD)) continue;
      badChannels[interval]++;
      badIntervals[channel]++;
    }
  }
  const zapped = (bad: Int32Array, among: number, fraction: number, named: readonly number[]): number[] => {
    const [most, chosen] = [Math.floor(Math.fround(among * Math.fround(fraction))), new Set(named)];
    return [...bad.keys()].filter((at) => bad[at] > most || chosen.has(at));
  };
  const wholeIntervals = zapped(badChannels, channels, thresholds.channelFraction, thresholds.zapIntervals);
  const wholeChannels = zapped(
    badIntervals,
    intervalCount,
    thresholds.intervalFraction,
    thresholds.zapChannels,
  );
  for (const interval of wholeIntervals)
    for (let at = 0; at < channels; at++) cells[interval * channels + at] |= CELL_FLAGS.wholeInterval;
  for (const channel of wholeChannels)
    for (let at = channel; at < cells.length; at += channels) cells[at] |= CELL_FLAGS.wholeChannel;
  return { cells, wholeChannels, wholeIntervals };
}

/** A cell is compared with the medians of its interval and its channel, or where one of those is out, of all cells. */
function outlierTest(
  values: Float32Array,
  channels: number,
  sigmas: number,
): (interval: number, channel: number) => boolean {
  const intervals = values.length / channels;
  const { median, scatter } = centreOf(values);
  const reach = Math.fround(Math.fround(sigmas) * scatter);
  const isOut = (value: number, centre: number): boolean => Math.abs(Math.fround(value - centre)) > reach;
  const mediansOf = (count: number, length: number, apart: number, step: number): Float32Array => {
    const line = new Float32Array(length);
    return new Float32Array(count).map((_, index) => {
      for (let at = 0; at < length; at++) line[at] = values[index * apart + at * step];
      const own = line.sort()[length >> 1];
      return isOut(own, median) ? median : own;
    });
  };
  const ofIntervals = mediansOf(intervals, channels, channels, 1);
  const ofChannels = mediansOf(channels, intervals, 1, channels);
  return (interval, channel) => {
    const value = values[interval * channels + channel];
    return isOut(value, ofIntervals[interval]) || isOut(value, ofChannels[channel]);
  };
}

/** The upper median, and the standard deviation of the middle values. */
export function centreOf(values: Float32Array): { median: number; scatter: number } {
  const sorted = values.toSorted();
  const count = Math.floor(Math.fround(values.length * Math.fround(MIDDLE_SHARE)) + 0.5);
  const middle = sorted.subarray((values.length - count) >> 1).subarray(0, count);
  const mean = middle.reduce((sum, value) => sum + value, 0) / count;
  const squares = middle.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  return {
    median: sorted[values.length >> 1],
    scatter: Math.fround(Math.sqrt(squares / Math.max(1, count - 1))),
  };
}

/** The highest of `bins` powers, of mean 1, passes this as seldom as a Gaussian passes `sigmas`. */
export function powerThreshold(sigmas: number, bins: number): number {
  return Math.log(bins) - logGaussianTail(sigmas);
}

/** By the integral's power series near 0, and by Laplace's continued fraction beyond. */
function logGaussianTail(x: number): number {
  const logDensity = -(x * x + Math.log(2 * Math.PI)) / 2;
  let rest = x;
  if (x > 2) {
    for (let n = 200; n > 0; n--) rest = x + n / rest;
    return logDensity - Math.log(rest);
  }
  for (let n = 81; n > 1; n -= 2) rest = x + (x * x * rest) / n;
  return Math.log(0.5 - Math.exp(logDensity) * rest);
}
