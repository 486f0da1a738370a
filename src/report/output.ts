import type { CleaningSummary } from '../clean/summary.js';
import type { Output, RunPlan } from '../output/output.js';
import type { Candidate } from '../search/candidate.js';
import { plotMemoryBytes } from './plots.js';
import { writeReport } from './report.js';

/** The functions are called once the search has finished. */
export interface ReportSources {
  candidates(): readonly Candidate[];
  cleaning(): CleaningSummary;
  readonly threshold: number;
}

/** `BASE.html`. */
export function reportOutput(context: RunPlan, sources: ReportSources): Output {
  const { observation, baseName, trials, dmConstant, log } = context;
  const fileName = `${baseName}.html`;
  let path = '';
  return {
    names: [fileName],
    diskBytes: 0,
    memoryBytes: plotMemoryBytes(observation),
    async start(staging) {
      path = staging.pathOf(fileName);
      return undefined;
    },
    finish(spectra) {
      const dms = trials.map((trial) => trial.dm);
      const found = {
        candidates: sources.candidates(),
        cleaning: sources.cleaning(),
        threshold: sources.threshold,
      };
      return writeReport(path, { name: baseName, observation, spectra, dms, dmConstant, ...found }, log);
    },
    async close() {},
  };
}
