import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createCleaner } from '../../src/clean/cleaner.js';
import { bytesPerSpectrum, memorySource, sampleReader } from '../../src/spectra.js';
import { WorkerPool } from '../../src/workers/pool.js';
import { recordingLog } from '../support/log.js';
import { packSpectra, seededRandom } from '../support/series.js';

export const START_MJD = 60000;
/** A block of `--rfi auto` is then 496 spectra. */
export const TSAMP_SECONDS = 0.0005;
export const RANGES = {
  u1: [0, 1],
  u2: [0, 3],
  u4: [0, 15],
  u8: [0, 255],
  i8: [-128, 127],
  u16: [0, 65535],
  f32: [-1000, 3000],
};

/** A seeded generator of unit Gaussian numbers (Box and Muller). */
export function seededGaussian(seed) {
  const random = seededRandom(seed);
  return () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
}

export function digitised(sampleType, value) {
  const [lowest, highest] = RANGES[sampleType];
  return sampleType === 'f32' ? value : Math.min(highest, Math.max(lowest, Math.round(value)));
}

/** Channels 1 MHz apart, from 1500 MHz down. */
export function observationOf(layout, spectra, valueAt, changes = {}) {
  const bytes = packSpectra(layout, spectra, valueAt);
  const stride = bytesPerSpectrum(layout);
  return {
    files: ['obs.fil'],
    layout,
    spectra,
    frequenciesMhz: Float64Array.from({ length: layout.channels }, (_, channel) => 1500 - channel),
    channelWidthMhz: 1,
    tsampSeconds: TSAMP_SECONDS,
    startMjd: START_MJD,
    skippedSpectra: 0,
    metadata: {},
    seekable: true,
    open: async ({ first, end } = { first: 0, end: spectra }) =>
      memorySource(layout, bytes.subarray(first * stride, end * stride)),
    at: sampleReader(layout, bytes),
    ...changes,
  };
}

let pool: WorkerPool | undefined;

export function testPool() {
  pool ??= new WorkerPool(2);
  return pool;
}

/** Cleans the whole observation, in reads of `readSizes` spectra in turn. */
export async function cleaned(observation, options, readSizes = [1000]) {
  const { log, warnings } = recordingLog();
  const cleaner = await createCleaner(observation, options, log);
  const flags = cleaner.keepFlags();
  const source = cleaner.clean(await cleaner.input.open(), testPool());
  const stride = bytesPerSpectrum(source.layout);
  const parts = [];
  for (let turn = 0, isFull = true; isFull; turn++) {
    const target = Buffer.alloc(stride * readSizes[turn % readSizes.length]);
    parts.push(target.subarray(0, stride * (await source.read(target))));
    isFull = parts.at(-1).length === target.length;
  }
  await source.close();
  const bytes = Buffer.concat(parts);
  const at = sampleReader(cleaner.layout, bytes);
  return {
    ...cleaner,
    ...cleaner.summary(),
    bytes,
    spectra: bytes.length / stride,
    at,
    warnings,
    flags: flags.within(0, Infinity),
  };
}

export const sumOf = (values) => values.reduce((total, value) => total + value, 0);
export const meanOf = (values) => sumOf(values) / values.length;
export const range = (first, end) => Array.from({ length: end - first }, (_, index) => first + index);

export function varianceOf(values) {
  const mean = meanOf(values);
  return sumOf(values.map((value) => (value - mean) ** 2)) / (values.length - 1);
}

/** The sum over channels of `data.at`, each `delayOf(channel)` later. */
export function dedispersed(data, delayOf = () => 0) {
  const delays = range(0, data.layout.channels).map(delayOf);
  const series = new Float64Array(data.spectra - Math.max(...delays));
  for (const [channel, delay] of delays.entries())
    for (let t = 0; t < series.length; t++) series[t] += data.at(t + delay, channel);
  return series;
}

const int32s = (values) => Buffer.from(Int32Array.from(values).buffer);

/** The bytes of rfifind's two files. `lists` is [interval] channels, `means` [interval][channel]. */
export function rfifindFiles(mask) {
  const {
    channels,
    intervalSpectra,
    lists,
    throughout = [],
    wholeIntervals = [],
    startMjd = START_MJD,
  } = mask;
  const means = (mask.means ?? lists.map(() => range(100, 100 + channels))).flat();
  const shape = [channels, lists.length, intervalSpectra];
  const intervalSeconds = intervalSpectra * (mask.tsampSeconds ?? TSAMP_SECONDS);
  const head = Float64Array.of(10, 4, startMjd, intervalSeconds, 1501 - channels, 1);
  const stored = lists.filter((list) => list.length < channels).flat();
  const numbers = [throughout.length, ...throughout, wholeIntervals.length, ...wholeIntervals];
  const tables = Float32Array.from([...means.map(() => -1), ...means, ...means.map(() => -2)]);
  return {
    mask: Buffer.concat([
      Buffer.from(head.buffer),
      int32s([...shape, ...numbers, ...lists.map((list) => list.length), ...stored]),
    ]),
    stats: Buffer.concat([int32s([...shape, 5, 2]), Buffer.from(tables.buffer)]),
  };
}

/** Returns the path of the `.mask`. */
export function writeRfifindFiles(folder, files) {
  for (const [extension, bytes] of Object.entries(files))
    writeFileSync(join(folder, `obs_rfifind.${extension}`), bytes);
  return join(folder, 'obs_rfifind.mask');
}
