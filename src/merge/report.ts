import { DedispError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import { openObservation } from '../input/open.js';
import { type Log, silentLog } from '../log.js';
import { describeInputs, type RunRecord } from '../output/record.js';
import { planDms } from '../plan/plan.js';
import { writeReport } from '../report/report.js';
import { recordedConfig } from '../run/config.js';
import type { Candidate } from '../search/candidate.js';

/** `record` is a shard's, with the trials of all. */
export async function writeMergedReport(
  path: string,
  name: string,
  record: RunRecord,
  candidates: readonly Candidate[],
  log: Log,
): Promise<void> {
  const { spectra, cleaning } = record;
  const { dmConstant, threshold } = recordedConfig(record.options);
  const dms = planDms(record.plan).slice(0, record.trials);
  const observation = await reopen(record).catch((error: unknown) => {
    if (!(error instanceof DedispError)) throw error;
    log.warn(`the report has no pictures of its candidates: ${error.message}`);
    return undefined;
  });
  try {
    await writeReport(
      path,
      { name, observation, spectra, dms, dmConstant, threshold, candidates, cleaning },
      log,
    );
  } finally {
    await observation?.close();
  }
}

async function reopen({ inputs, options }: RunRecord): Promise<Observation> {
  const paths = inputs.map(({ path }) => path);
  const now = describeInputs(paths);
  const lost = inputs.find(({ bytes }, part) => bytes === undefined || bytes !== now[part].bytes);
  if (lost) throw new DedispError(`${lost.path} has gone, has changed or was a stream`);
  return openObservation(paths, recordedConfig(options), silentLog);
}
