import { type Command, Option } from 'commander';
import { planToJson } from '../../formats/plan-json.js';
import { bareObservation } from '../../input/bare-observation.js';
import type { Observation } from '../../input/observation.js';
import { openObservation } from '../../input/open.js';
import { writeSingleFile } from '../../output/single-file.js';
import { type Estimate, estimateRun } from '../../pipeline/estimate.js';
import { figuresOf, type PassFigures } from '../../pipeline/figures.js';
import { smearingPlot } from '../../report/smearing-plot.js';
import type { SampleType } from '../../spectra.js';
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
import { addSetupFlags, type SetupFlags, setupFromFlags } from '../flags/setup.js';
import { addLogFlags, createLog } from '../log.js';
import { planText } from '../plan-text.js';

interface PlanCommandFlags extends RunFlags, SetupFlags {
  readonly nbits?: keyof typeof SAMPLE_TYPES;
  readonly plot?: string;
}

const SAMPLE_TYPES = { 1: 'u1', 2: 'u2', 4: 'u4', 8: 'u8', 16: 'u16', 32: 'f32' } as const satisfies Record<
  number,
  SampleType
>;

const EXAMPLES = `
Examples:
  dedisp plan obs.fil --dm 0:1000 --plot smearing.svg
  dedisp plan --dm 0:1000 --fcentre 1382 --bandwidth 400 --nchans 1024 --tsamp 0.000064 --json > plan.json`;

export function define(command: Command): void {
  command
    .description(
      'Prints the trials, what each pass costs and loses, and the memory and disk that `run` will take.',
    )
    .argument('[files...]', 'a filterbank file, or the consecutive files of one observation');
  addPlanFlags(command.optionsGroup('Trials:'));
  addSetupFlags(command.optionsGroup('In place of a file, or overriding it:')).addOption(
    new Option('--nbits <n>', 'bits in a sample (default: 8)').choices(Object.keys(SAMPLE_TYPES)),
  );
  command
    .optionsGroup('Output:')
    .option('--json', 'print the plan as JSON, which `run --plan` reads')
    .option('--plot <file.svg>', 'draw the smearing against DM, term by term');
  addLogFlags(command).optionsGroup('As the run will have them:');
  for (const add of [addAlgorithmFlags, addFormatFlag, addInputFlags, addCleanFlags, addResourceFlags])
    add(command);
  command.addHelpText('after', EXAMPLES).action(plan);
}

async function plan(files: string[], flags: PlanCommandFlags): Promise<void> {
  const log = createLog(flags);
  const options = { ...runOptionsOf(flags), log };
  const opened = files.length > 0 ? await openObservation(files, options, log) : undefined;
  try {
    const observation = standIn(flags, opened);
    const estimate = await estimateRun(observation, options);
    const figures = estimate.scheduled.map((pass) => figuresOf(observation, pass, options.dmConstant));
    if (flags.plot !== undefined) {
      const delayErrors = estimate.scheduled.flatMap(({ errors }) => Array.from(errors.deviations));
      const svg = Buffer.from(
        smearingPlot(observation, estimate.plan, { dmConstant: options.dmConstant, delayErrors }),
      );
      await writeSingleFile(flags.plot, [svg], { bytes: svg.length, force: true, log, inputs: files });
    }
    process.stdout.write((flags.json ? planJson : planText)(observation, estimate, figures));
  } finally {
    await opened?.close();
  }
}

/** The file, with what the flags override. Nothing is read from it. */
function standIn(flags: PlanCommandFlags, file: Observation | undefined): Observation {
  const setup = setupFromFlags(flags, file);
  const layout = {
    ifs: 1,
    summedIfs: [0],
    ...file?.layout,
    sampleType: flags.nbits ? SAMPLE_TYPES[flags.nbits] : (file?.layout.sampleType ?? 'u8'),
    channels: setup.frequenciesMhz.length,
  };
  if (file) return { ...file, ...setup, layout };
  const spectra = flags.duration === undefined ? undefined : Math.round(flags.duration / setup.tsampSeconds);
  return bareObservation({ ...setup, name: '--duration', layout, spectra }, () =>
    Promise.reject(new Error('a plan has no data to read')),
  );
}

function planJson(observation: Observation, estimate: Estimate, figures: readonly PassFigures[]): string {
  const { plan, scheduled, memoryBytes, diskBytes = null } = estimate;
  const json = planToJson(observation, plan);
  const passes = json.passes.map((pass, index) => ({
    ...pass,
    ...figures[scheduled.findIndex((each) => each.pass === plan.passes[index])],
  }));
  return `${JSON.stringify({ ...json, passes, memoryBytes, diskBytes }, null, 2)}\n`;
}
