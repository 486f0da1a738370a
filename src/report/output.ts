import type { Output } from '../output/output.js';
import type { RunPlan } from '../run-plan/run-plan.js';
import type { Candidate } from '../search/candidate.js';
import { plotMemoryBytes } from './plots.js';
import { writeReport } from './report.js';

/** `BASE.html`. `candidatesOf` is called once the search has finished. */
export function reportOutput(
  plan: RunPlan,
  threshold: number,
  candidatesOf: () => readonly Candidate[],
): Output {
  const { observation, baseName: name, trials, dmConstant, cleaner, log } = plan;
  const fileName = `${name}.html`;
  return {
    names: [fileName],
    memoryBytes: plotMemoryBytes(observation),
    finish(spectra, staging) {
      const dms = trials.map((trial) => trial.dm);
      const found = { candidates: candidatesOf(), cleaning: cleaner.summary(), threshold };
      return writeReport(
        staging.pathOf(fileName),
        { name, observation, spectra, dms, dmConstant, ...found },
        log,
      );
    },
  };
}
