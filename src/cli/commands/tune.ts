import type { Command } from 'commander';
import type { Job } from '../../backends/backend.js';
import { chooseAdapters, describeAdapter, surveyAdapters } from '../../backends/gpu/adapters.js';
import { openGpu } from '../../backends/gpu/gpu.js';
import type { Settings } from '../../backends/gpu/settings.js';
import { type Attempt, tune } from '../../backends/gpu/tune.js';
import { TuningCache, tuningCacheFile } from '../../backends/gpu/tuning-cache.js';
import { openObservation } from '../../input/open.js';
import type { Log } from '../../log.js';
import { totalsOf } from '../../output/output.js';
import { configOf } from '../../run/config.js';
import { sizeJob } from '../../run-plan/memory.js';
import { planRun } from '../../run-plan/run-plan.js';
import { addCleanFlags } from '../flags/clean.js';
import { addInputFlags } from '../flags/input.js';
import { addPlanFlags } from '../flags/plan.js';
import {
  addAlgorithmFlags,
  addDeviceFlag,
  addResourceFlags,
  type RunFlags,
  runOptionsOf,
} from '../flags/run.js';
import { addSetupFlags, observationFromFlags, type SetupFlags } from '../flags/setup.js';
import { addVoltageFlags } from '../flags/voltage.js';
import { addLogFlags, printable } from '../log.js';
import { withProgress } from '../progress.js';
import { nonNegativeNumber } from '../values.js';

interface TuneFlags extends RunFlags, SetupFlags {
  readonly maxTime: number;
}

const DEFAULT_MAX_SECONDS = 120;
/** What is tuned for when nothing is said: the HTRU survey. */
const USUAL_INPUT = { fcentre: 1382, bandwidth: 400, nchans: 1024, tsamp: 64e-6, nbits: 2 } as const;
const USUAL_DM = '0:1000';

const EXAMPLES = `
Examples:
  dedisp tune                                   for HTRU data, DM 0 to 1000
  dedisp tune obs.fil --dm 0:2000 --rfi auto    for a search of obs.fil`;

export function define(command: Command): void {
  command
    .description(
      "Times the GPU kernels' settings for a plan, checks each against the CPU, and stores the best for later runs.",
    )
    .argument('[files...]', 'a filterbank file like those to come');
  addDeviceFlag(command)
    .option(
      '--max-time <seconds>',
      'try no further settings after this long',
      nonNegativeNumber,
      DEFAULT_MAX_SECONDS,
    )
    .option('--json', 'print one line of JSON for each device');
  addLogFlags(command);
  addPlanFlags(command.optionsGroup('Trials:'));
  addVoltageFlags(addSetupFlags(command)).optionsGroup('As the runs will have them:');
  for (const add of [addAlgorithmFlags, addInputFlags, addCleanFlags, addResourceFlags]) add(command);
  command.addHelpText('after', EXAMPLES).action(tuneDevices);
}

function tuneDevices(files: string[], flags: TuneFlags): Promise<void> {
  return withProgress(flags, async ({ log, signal }) => {
    const { job, threads } = await jobOf(files, flags, log);
    const cache = new TuningCache(tuningCacheFile(), log);
    for (const adapter of new Set(chooseAdapters(await surveyAdapters(), flags.device, log))) {
      const attempts: Attempt[] = [];
      const onAttempt = (attempt: Attempt): void => {
        attempts.push(attempt);
        if ('fault' in attempt) log.warn(`${textOf(attempt.settings)}: ${attempt.fault}`);
        else log.info(`${textOf(attempt.settings)}: ${attempt.seconds.toFixed(3)} s`);
      };
      const { settings, cores } = await tune(await openGpu(adapter), job, {
        maxSeconds: flags.maxTime,
        threads,
        signal,
        onAttempt,
      });
      cache.store(adapter, job, settings, cores);
      const device = describeAdapter(adapter);
      console.log(
        flags.json
          ? JSON.stringify({ device, settings, cores, file: cache.file, attempts })
          : [`${device}: ${textOf(settings)}`, `as fast as ${cores} CPU cores`, `stored in ${cache.file}`]
              .map(printable)
              .join('\n'),
      );
    }
  });
}

async function jobOf(
  files: readonly string[],
  flags: TuneFlags,
  log: Log,
): Promise<{ job: Job; threads: number }> {
  const hasTrials = (flags.dm ?? flags.dmFile ?? flags.plan) !== undefined;
  const config = configOf({ ...runOptionsOf(hasTrials ? flags : { ...flags, dm: USUAL_DM }), log });
  const opened =
    files.length > 0 ? await openObservation(files, { ...config, allowsBand: true }, log) : undefined;
  try {
    const isDescribed = opened !== undefined || flags.fcentre !== undefined;
    const observation = observationFromFlags(isDescribed ? flags : { ...USUAL_INPUT, ...flags }, opened);
    const { job } = sizeJob(await planRun(observation, config), totalsOf([]), config.memoryLimit);
    // Without a length, the job would be cut up like a live stream.
    return { job: { ...job, blockSpectra: undefined }, threads: config.threads };
  } finally {
    await opened?.close();
  }
}

function textOf(settings: Settings): string {
  return Object.entries(settings)
    .map(([name, value]) => `${name} ${value}`)
    .join(', ');
}
