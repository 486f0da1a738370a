import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { infFormatter } from '../formats/presto-inf.js';
import type { RunPlan } from '../run-plan/run-plan.js';
import { seriesSamples } from '../run-plan/trials.js';
import type { Output } from './output.js';
import { writeFailure } from './series-file.js';
import { observationInf } from './series-headers.js';

/** An `.inf` for each trial that has no `.dat`: `single_pulse_search.py` reads one beside each `.singlepulse` that it plots. */
export function infOutput(plan: RunPlan, { folder, force }: { folder: string; force: boolean }): Output {
  const { observation, baseName } = plan;
  const stemOf = ({ label }: { label: string }): string => `${baseName}_DM${label}`;
  // One that is there already serves as well, and one that describes a `.dat` must never be replaced.
  const trials = plan.trials.filter((trial) => {
    const has = (ending: string): boolean => existsSync(join(folder, stemOf(trial) + ending));
    return !has('.inf') || (force && !has('.dat'));
  });
  const stems = trials.map(stemOf);
  return {
    names: stems.map((stem) => `${stem}.inf`),
    async finish(spectra, staging) {
      const format = infFormatter(observationInf(observation));
      for (const [at, trial] of trials.entries()) {
        const name = `${stems[at]}.inf`;
        const samples = seriesSamples(trial, spectra);
        if (samples <= 0) {
          staging.withdraw(name);
          continue;
        }
        const text = format({
          name: stems[at],
          dm: trial.dm,
          // Single pulses are never barycentred.
          epochMjd: observation.startMjd,
          barycentred: observation.metadata.barycentric === true,
          sampleSeconds: trial.downsample * observation.tsampSeconds,
          samples,
          onOffPairs: [],
        });
        try {
          writeFileSync(staging.pathOf(name), text);
        } catch (error) {
          throw writeFailure(staging.finalPathOf(name), error);
        }
      }
    },
  };
}
