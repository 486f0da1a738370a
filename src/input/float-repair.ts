import type { Log } from '../log.js';
import type { SampleLayout, SpectrumSource } from '../spectra.js';
import { columnMeans } from './column-means.js';
import { FloatRepairer } from './float-repairer.js';
import { rescalingFor } from './float-rescaling.js';
import type { Rescaling } from './observation.js';
import type { InputOptions } from './options.js';
import type { Recording } from './recording.js';

/** Makes float samples fit to be summed in float32. Ordinary ones pass unchanged. */
export interface FloatRepair {
  readonly rescaling: Rescaling;
  repair(source: SpectrumSource): SpectrumSource;
}

export async function floatRepairOf(
  recording: Recording,
  layout: SampleLayout,
  { rescale }: InputOptions,
  log: Log,
): Promise<FloatRepair> {
  const probe = await recording.probe();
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
        `${recording.name}: some samples are NaN or infinite; each is replaced by its channel's recent mean`,
      );
    hasWarned = true;
  };
  return {
    rescaling,
    repair(source) {
      firstLevels ??= columnMeans(layout, probe);
      const repairer = new FloatRepairer(layout, firstLevels, rescaling);
      return {
        layout,
        spectra: source.spectra,
        async read(target) {
          const spectra = await source.read(target);
          if (repairer.repair(target, spectra) > 0) onReplaced();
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
