import { DedispError } from '../errors.js';
import type { Log } from '../log.js';
import { bytesPerSpectrum, type SampleLayout, type SpectrumSource } from '../spectra.js';
import { columnMeans } from './column-means.js';
import { FloatRepairer } from './float-repairer.js';
import { rescalingFor } from './float-rescaling.js';
import type { Rescaling } from './observation.js';
import type { InputOptions } from './options.js';
import type { Recording } from './recording.js';

/** Makes float samples fit to be summed in float32. Ordinary ones pass unchanged. */
export interface FloatRepair {
  readonly rescaling: Rescaling;
  /** What the samples need, unless the options forbid it. */
  readonly needed: Rescaling;
  /** `whole` is given for a source of the whole observation, which is judged at its end. `filled` spectra are gaps. */
  repair(source: SpectrumSource, rescaling: Rescaling, whole?: { readonly filled: number }): SpectrumSource;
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
  const judge = (replaced: number, recordedSpectra: number): void => {
    const share = replaced / (recordedSpectra * layout.channels * layout.ifs);
    if (share === 1)
      throw new DedispError(
        `${recording.name}: every sample read is NaN or infinite; did the recording fail?`,
      );
    if (share >= NOTABLE_SHARE)
      log.warn(`${recording.name}: ${Math.floor(100 * share)} % of the samples were NaN or infinite`);
  };
  return {
    rescaling,
    needed,
    repair(source, applied, whole) {
      firstLevels ??= columnMeans(layout, probe);
      const repairer = new FloatRepairer(layout, firstLevels, applied);
      let spectraRead = 0;
      let replaced = 0;
      let hasEnded = false;
      return {
        layout,
        spectra: source.spectra,
        async read(target, annotations) {
          const spectra = await source.read(target, annotations);
          spectraRead += spectra;
          replaced += repairer.repair(target, spectra);
          const isLast =
            spectraRead === source.spectra || spectra < Math.floor(target.length / bytesPerSpectrum(layout));
          if (replaced > 0) onReplaced();
          if (whole && isLast && !hasEnded) judge(replaced, spectraRead - whole.filled);
          hasEnded ||= isLast;
          return spectra;
        },
        close: () => source.close(),
      };
    },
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
