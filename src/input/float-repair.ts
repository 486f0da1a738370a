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
  { rescale = true }: InputOptions,
  log: Log,
): Promise<FloatRepair> {
  const probe = await recording.probe();
  const rescaling = rescale ? rescalingFor(layout, probe) : {};
  warnOf(rescaling, recording.name, log);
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

function warnOf({ offsets, scale }: Rescaling, name: string, log: Log): void {
  const largest = offsets?.reduce((most, offset) => (Math.abs(offset) > Math.abs(most) ? offset : most));
  if (largest !== undefined)
    log.warn(
      `${name}: the samples lie on an offset (up to ${largest.toPrecision(3)}) that would drown their noise in float32 sums, so each channel's median is taken off; --no-rescale prevents that`,
    );
  if (scale !== undefined)
    log.warn(
      `${name}: the samples are too ${scale > 1 ? 'small' : 'large'} to square in float32, so they are multiplied by 2^${Math.round(Math.log2(scale))}; --no-rescale prevents that`,
    );
}
