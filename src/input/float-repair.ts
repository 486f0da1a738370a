import { DedispError } from '../errors.js';
import type { Log } from '../log.js';
import { bytesPerSpectrum, type SampleLayout, type SpectrumSource, sampleReader } from '../spectra.js';
import type { WorkerPool } from '../workers/pool.js';
import { FloatRepairer } from './float-repairer.js';
import { MAX_FLOAT_SAMPLE } from './limits.js';
import type { Rescaling } from './observation.js';
import type { InputOptions } from './options.js';
import { columnMeans, type Recording } from './recording.js';

/** Makes float samples fit to be summed in float32. Ordinary ones pass unchanged. */
export interface FloatRepair {
  readonly rescaling: Rescaling;
  /** What the samples need, unless the options forbid it. */
  readonly needed: Rescaling;
  /** `whole` is given for a source of the whole observation, which is checked at its end. `filled` spectra are gaps. */
  repair(
    source: SpectrumSource,
    rescaling: Rescaling,
    whole?: { readonly filled: number },
    pool?: WorkerPool,
  ): SpectrumSource;
  /** The same, but with NaN in the place of each sample that `repair` replaces. */
  markUnusable(source: SpectrumSource, rescaling: Rescaling, pool?: WorkerPool): SpectrumSource;
}

/** From this share of replaced samples on, the user is told the figure. */
const NOTABLE_SHARE = 0.1;

export async function floatRepairOf(
  recording: Recording,
  layout: SampleLayout,
  { rescale }: InputOptions,
  log: Log,
): Promise<FloatRepair> {
  const probe = (await recording.probe?.()) ?? new Uint8Array();
  const needed = rescale === false ? {} : rescalingFor(layout, probe);
  const rescaling = rescale ? needed : {};
  for (const { finding, remedy } of findingsOf(needed)) {
    const outcome = rescale ? `, so ${remedy}; --no-rescale prevents that` : `; with --rescale, ${remedy}`;
    log.warn(`${recording.name}: the samples ${finding}${outcome}`);
  }
  let firstLevels: Float64Array | undefined;
  let hasWarned = false;
  const onReplaced = (): void => {
    if (!hasWarned)
      log.warn(
        `${recording.name}: it has samples that are NaN or infinite; each is replaced by its channel's recent mean`,
      );
    hasWarned = true;
  };
  const checkShare = (replaced: number, recordedSpectra: number): void => {
    const share = replaced / (recordedSpectra * layout.channels * layout.ifs);
    if (share === 1)
      throw new DedispError(
        `${recording.name}: every sample read is NaN or infinite; did the recording fail?`,
      );
    if (share >= NOTABLE_SHARE)
      log.warn(`${recording.name}: ${Math.floor(100 * share)} % of the samples were NaN or infinite`);
  };
  const repairedTo = (
    levels: Float64Array,
    ...[source, applied, whole, pool]: Parameters<FloatRepair['repair']>
  ): SpectrumSource => {
    const repairer = new FloatRepairer(layout, levels, applied, pool);
    let spectraRead = 0;
    let replaced = 0;
    let hasEnded = false;
    return {
      layout,
      spectra: source.spectra,
      async read(target, annotations) {
        const spectra = await source.read(target, annotations);
        spectraRead += spectra;
        replaced += await repairer.repair(target, spectra);
        const isLast =
          spectraRead === source.spectra || spectra < Math.floor(target.length / bytesPerSpectrum(layout));
        if (replaced > 0) onReplaced();
        if (whole && isLast && !hasEnded) checkShare(replaced, spectraRead - whole.filled);
        hasEnded ||= isLast;
        return spectra;
      },
      close: () => repairer.close().finally(() => source.close()),
    };
  };
  return {
    rescaling,
    needed,
    repair(...args) {
      firstLevels ??= columnMeans(layout, probe);
      return repairedTo(firstLevels, ...args);
    },
    markUnusable: (source, applied, pool) =>
      repairedTo(
        new Float64Array(layout.channels * layout.ifs).fill(Number.NaN),
        source,
        applied,
        undefined,
        pool,
      ),
  };
}

function findingsOf({ offsets, scale }: Rescaling): { finding: string; remedy: string }[] {
  const findings = [];
  if (offsets) {
    const furthest = offsets.reduce((most, offset) => (Math.abs(offset) > Math.abs(most) ? offset : most));
    findings.push({
      finding: `lie on an offset (up to ${furthest.toPrecision(3)}) that drowns their noise in float32 sums`,
      remedy: "each channel's median is taken off",
    });
  }
  if (scale !== undefined) {
    findings.push({
      finding: `are too ${scale > 1 ? 'small' : 'large'} to square in float32`,
      remedy: `they are multiplied by 2^${Math.round(Math.log2(scale))}`,
    });
  }
  return findings;
}

/**
 * A float32 sum has 24 bits. Once the sum of the channels is this many times one channel's noise, its rounding errors
 * reach a few per cent of its own noise, and more after scrunching.
 */
const DROWNING_RATIO = 2 ** 20;
/** Beyond this factor from 1, sums of the squares of noise soon leave the range of a float32. */
const EXTREME_NOISE = 2 ** 45;
const LARGEST_FLOAT32_EXPONENT = 127;
const PROBED_SPECTRA = 33;

/**
 * What float32 arithmetic needs done to samples like those of `probe`, which is usually nothing. Medians are used, so
 * that interference and stretches of zeros do not sway the answer.
 */
function rescalingFor(layout: SampleLayout, probe: Uint8Array): Rescaling {
  const { channels, ifs, summedIfs } = layout;
  const pairs = probe.length / bytesPerSpectrum(layout) - 1;
  const count = Math.min(pairs, PROBED_SPECTRA);
  const sampleAt = sampleReader(layout, probe);
  const offsets = new Float32Array(channels * ifs);
  const noises = new Float32Array(offsets.length);
  const samples = new Float32Array(count);
  const steps = new Float32Array(count);
  for (const summedIf of summedIfs) {
    for (let column = summedIf * channels; column < (summedIf + 1) * channels; column++) {
      let usable = 0;
      for (let index = 0; index < count; index++) {
        const spectrum = Math.floor((index * pairs) / count);
        samples[usable] = sampleAt(spectrum, column);
        steps[usable] = Math.abs(sampleAt(spectrum + 1, column) - samples[usable]);
        if (Math.abs(samples[usable]) + steps[usable] <= MAX_FLOAT_SAMPLE) usable++;
      }
      offsets[column] = sortedMedian(samples.subarray(0, usable));
      noises[column] = sortedMedian(steps.subarray(0, usable));
    }
  }
  const noise = sortedMedian(noises.filter((value) => value > 0));
  const total = offsets.reduce((sum, offset) => sum + Math.abs(offset), 0);
  if (noise === 0) return {};
  const isExtreme = noise > EXTREME_NOISE || noise < 1 / EXTREME_NOISE;
  return {
    ...(total > DROWNING_RATIO * noise && { offsets }),
    ...(isExtreme && { scale: scaleFor(noise, probe) }),
  };
}

/** Brings the noise near 1, or as near as keeps every sample of the probe within the limit. */
function scaleFor(noise: number, probe: Uint8Array): number {
  const largest = new Float32Array(probe.buffer, probe.byteOffset, probe.length / 4).reduce(
    (most, sample) => (Math.abs(sample) <= MAX_FLOAT_SAMPLE ? Math.max(most, Math.abs(sample)) : most),
    0,
  );
  const headroom = Math.floor(Math.log2(MAX_FLOAT_SAMPLE / largest));
  return 2 ** Math.min(-Math.round(Math.log2(noise)), headroom, LARGEST_FLOAT32_EXPONENT);
}

/** Sorts in place; 0 for no values. */
function sortedMedian(values: Float32Array): number {
  return values.sort()[values.length >> 1] ?? 0;
}
