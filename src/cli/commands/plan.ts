import type { Command } from 'commander';
import type { Observation } from '../../input/observation.js';
import { openObservation } from '../../input/open.js';
import { writeSingleFile } from '../../output/folder.js';
import { bandOf, describeBand } from '../../plan/band.js';
import { planTable } from '../../plan/ddplan-table.js';
import { narrowestPulseSeconds } from '../../plan/detection-plan.js';
import { coherentDmOf } from '../../plan/make-plan.js';
import { countTrials } from '../../plan/plan.js';
import { planToJson } from '../../plan/plan-json.js';
import { type Config, configOf } from '../../run/config.js';
import { SEARCH_DEFAULTS } from '../../run/options.js';
import { type Estimate, estimateRun } from '../../run/run.js';
import { figuresOf, type PassFigures, worstLosses } from '../../run-plan/schedules.js';
import type { Setup } from '../../spectra.js';
import { formatBytes } from '../../system/bytes.js';
import { addCleanFlags } from '../flags/clean.js';
import { addInputFlags } from '../flags/input.js';
import { addPlanFlags } from '../flags/plan.js';
import {
  addAlgorithmFlags,
  addFormatFlag,
  addResourceFlags,
  type RunFlags,
  runOptionsOf,
} from '../flags/run.js';
import { addSetupFlags, observationFromFlags, type SetupFlags } from '../flags/setup.js';
import { addVoltageFlags } from '../flags/voltage.js';
import { addLogFlags, createLog } from '../log.js';
import { short, table } from '../tables.js';
import { fileName } from '../values.js';

interface PlanCommandFlags extends RunFlags, SetupFlags {
  readonly plot?: string;
  readonly search?: boolean;
}

type Figures = PassFigures & { readonly worstLoss: number };

const EXAMPLES = `
Examples:
  dedisp plan obs.fil --dm 0:1000 --plot smearing.svg
  dedisp plan obs.fil --dm 0:1000 --search
  dedisp plan --dm 0:1000 --fcentre 1382 --bandwidth 400 --nchans 1024 \\
    --tsamp 64us --json > plan.json`;

export function define(command: Command): void {
  command
    .description(
      'Prints the trials, what each pass costs and loses, and the memory and disk that `run` will take.',
    )
    .argument('[files...]', 'a filterbank or PSRFITS file, or the consecutive files of one observation');
  addPlanFlags(command.optionsGroup('Trials:'));
  addVoltageFlags(addSetupFlags(command));
  command
    .optionsGroup('Output:')
    .option('--json', 'print the plan as JSON, which `run --plan` reads')
    .option('--plot <file.svg>', 'draw the smearing against DM, term by term', fileName);
  addLogFlags(command)
    .optionsGroup('As the run will have them:')
    .option('--search', 'plan for `dedisp search`, with its defaults');
  for (const add of [addAlgorithmFlags, addFormatFlag, addInputFlags, addCleanFlags, addResourceFlags])
    add(command);
  command.addHelpText('after', EXAMPLES).action(plan);
}

async function plan(files: string[], flags: PlanCommandFlags, command: Command): Promise<void> {
  const log = createLog(flags);
  const unlessGiven = <Name extends 'format' | 'rfi'>(
    name: Name,
    forSearch: RunFlags[Name],
  ): RunFlags[Name] =>
    flags.search && command.getOptionValueSource(name) !== 'cli' ? forSearch : flags[name];
  const defaults = {
    format: unlessGiven('format', SEARCH_DEFAULTS.formats),
    rfi: unlessGiven('rfi', SEARCH_DEFAULTS.rfi),
  };
  const config = configOf({ ...runOptionsOf({ ...flags, ...defaults, report: flags.search }), log });
  const opened =
    files.length > 0 ? await openObservation(files, { ...config, allowsBand: true }, log) : undefined;
  try {
    const observation = observationFromFlags(flags, opened);
    const estimate = await estimateRun(observation, config);
    const dispersion = { dmConstant: config.dmConstant, coherentDm: coherentDmOf(observation, config) };
    const losses = worstLosses(observation, estimate, dispersion);
    const figures = estimate.scheduled.map((pass, index) => ({
      ...figuresOf(observation, pass, dispersion),
      worstLoss: losses[index],
    }));
    if (flags.plot !== undefined) {
      const delayErrors = estimate.scheduled.flatMap(({ errors }) => Array.from(errors.deviations));
      const { smearingPlot } = await import('../../report/smearing-plot.js');
      const svg = smearingPlot(observation, estimate.plan, { ...dispersion, delayErrors });
      await writeSingleFile(flags.plot, svg, { force: true, log, inputs: files });
    }
    process.stdout.write((flags.json ? planJson : planText)(observation, estimate, figures, config));
  } finally {
    await opened?.close();
  }
}

function planJson(
  observation: Observation,
  estimate: Estimate,
  figures: readonly Figures[],
  { task }: Config,
): string {
  const { plan, scheduled, memoryBytes, diskBytes = null } = estimate;
  const json = planToJson(observation, plan);
  const passes = json.passes.map((pass, index) => ({
    ...pass,
    ...figures[scheduled.findIndex((each) => each.pass === plan.passes[index])],
  }));
  const totals = {
    memoryBytes,
    diskBytes,
    worstLoss: Math.max(...figures.map((pass) => pass.worstLoss)),
    narrowestPulseSeconds: narrowestPulseSeconds(observation.tsampSeconds),
    maxWidthSeconds: task === 'dedisperse' ? undefined : estimate.maxWidthSeconds,
  };
  return `${JSON.stringify({ ...json, passes, ...totals }, null, 2)}\n`;
}

const HEADING = ['Pass', 'Algorithm', 'Adds/sample', 'Delay error', 'S/N loss', 'Smearing (ms)', 'Sweep (s)'];

/** DDplan's table, then what each pass and the whole run will take. `figures` is [scheduled pass]. */
function planText(setup: Setup, estimate: Estimate, figures: readonly Figures[], { task }: Config): string {
  const { plan, scheduled, memoryBytes, diskBytes } = estimate;
  const rows = figures.map((pass, index) => [
    String(plan.passes.indexOf(scheduled[index].pass) + 1),
    pass.algorithm,
    pass.additionsPerSample.toFixed(1),
    pass.delayError.toFixed(3),
    `${(100 * pass.snrLoss).toFixed(1)} %`,
    `${short(1000 * pass.leastSmearingSeconds)} to ${short(1000 * pass.smearingSeconds)}`,
    short(pass.sweepSeconds),
  ]);
  const lossPercent = 100 * Math.max(...figures.map((pass) => pass.worstLoss));
  const pulseMs = 1000 * narrowestPulseSeconds(setup.tsampSeconds);
  const searchLine =
    task === 'dedisperse'
      ? 'Search:         add --search for what `dedisp search` will do'
      : `Widest boxcar:  ${estimate.maxWidthSeconds} s`;
  return `${planTable(plan)}

${table([HEADING, ...rows])}
The delay error is the worst trial's, in its samples; the loss is what it costs
a pulse one sample wide. Even exact dedispersion, which rounds delays, has 0.29.

Set-up:         ${describeBand(bandOf(setup))}
Trials:         ${countTrials(plan.passes)}
Longest sweep:  ${short(Math.max(...figures.map((pass) => pass.sweepSeconds)))} s
Memory:         ${formatBytes(memoryBytes)}
Disk:           ${diskBytes === undefined ? 'depends on the length; give a file or --duration' : formatBytes(diskBytes)}
Worst S/N loss: ${lossPercent.toFixed(1)} % against exact dedispersion,
                for a pulse of ${short(pulseMs)} ms between two trials
${searchLine}
`;
}
