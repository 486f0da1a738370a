import type { JobPass } from '../backends/backend.js';
import { prepareBarycentring } from '../bary/barycentre.js';
import { createCleaner } from '../clean/cleaner.js';
import type { CleanOptions } from '../clean/options.js';
import { DedispError } from '../errors.js';
import type { Log } from '../log.js';
import type { Output } from '../output/output.js';
import type { Config } from '../run/config.js';
import type { Control } from '../run/options.js';
import { runPipeline } from '../run/pipeline.js';
import type { RunPlan } from '../run-plan/run-plan.js';
import type { Trial } from '../run-plan/trials.js';
import { ascendingChannels } from '../spectra.js';
import type { Channels } from './channel-rows.js';
import { destinationOf, dropInConfig } from './drop-in.js';
import { openPrestoInput, type PrestoInput, type PrestoOptions, readSpectraOf } from './presto-input.js';

/** The data of one call, ready to be summed. */
export interface PrestoCall extends PrestoInput {
  readonly options: PrestoOptions;
  /** At barycentric frequencies, if barycentring. */
  readonly channels: Channels;
  readonly threads: number;
  readonly log: Log;
}

/** What one program does with those data. */
export interface PrestoProgram {
  /** The DMs whose sweeps set the unit of `-start`, and the blocks of clipping. 0 means one block. */
  readonly startDm: number;
  readonly clipDm: number;
  /** 0 for sub-bands. */
  readonly trials: number;
  arrange(call: PrestoCall): PrestoSums;
}

export interface PrestoSums {
  readonly pass: JobPass;
  /** The longest, in spectra. */
  readonly sweepSpectra: number;
  /** None for sub-bands. */
  readonly trials: readonly Trial[];
  outputOf(plan: RunPlan): Output;
}

/** More than barycentring can drop, which is 1.1 samples in 10,000. */
const DROPPED_SHARE = 0.001;

/** Returns the names of the files written. */
export async function runPresto(
  files: readonly string[],
  options: PrestoOptions,
  program: PrestoProgram,
  control: Control,
): Promise<readonly string[]> {
  const config = dropInConfig(options.threads, control);
  const { outputs } = await runPipeline(
    {
      open: () => openPrestoInput(files, options, program.startDm, config.log),
      close: ({ observation }) => observation.close(),
      plan: (input) => planCall(input, options, program, config),
      outputs: (plan) => [plan.outputOf(plan)],
      destination: () => ({ ...destinationOf(options.out), toWriteLess: '-downsamp or -numout' }),
    },
    config,
  );
  return outputs[0].names;
}

async function planCall(
  opened: PrestoInput,
  options: PrestoOptions,
  program: PrestoProgram,
  { threads, dmConstant, log }: Config,
): Promise<RunPlan & PrestoSums> {
  if (options.downsamp > opened.spectra) {
    throw new DedispError(
      `${opened.observation.files[0]}: -downsamp ${options.downsamp} is more than its ${opened.spectra} spectra`,
    );
  }
  const { observation, barycentring } = await prepareBarycentring(opened.observation, options, log, 'warn');
  const input = { ...opened, observation };
  const dopplerFactor = barycentring?.dopplerFactor ?? 1;
  const clipBlock = Math.min(input.spectra, readSpectraOf(input, program.clipDm, dopplerFactor));
  // Only float sums, in PRESTO's order, give its very bits where it masks and does not clip.
  const isRounded = program.trials > 0 && options.clip > 0;
  const following = { delays: program.trials * options.downsamp, downsample: options.downsamp };
  const cleaning = { ...cleanOptionsOf(input, options, clipBlock), sums: isRounded ? following : undefined };
  const cleaner = await createCleaner(observation, cleaning, log);
  const frequenciesMhz = observation.frequenciesMhz.map((mhz) => mhz * dopplerFactor);
  const channels = { frequenciesMhz, layout: cleaner.layout, ignored: new Set(cleaner.ignoredChannels) };
  const sums = program.arrange({ ...input, options, channels, threads, log });
  const end = Math.min(input.spectra, spectraNeeded(options, sums, clipBlock));
  return {
    ...sums,
    observation: { ...observation, spectra: end },
    cleaner: {
      ...cleaner,
      input: { layout: cleaner.input.layout, open: (_, pool) => cleaner.input.open({ first: 0, end }, pool) },
    },
    barycentring,
    passes: [sums.pass],
    planDms: sums.trials.map(({ dm }) => dm),
    dmConstant,
    baseName: destinationOf(options.out).baseName,
    threads,
    log,
  };
}

function cleanOptionsOf(input: PrestoInput, options: PrestoOptions, clipBlockSpectra: number): CleanOptions {
  const { observation, kind } = input;
  const ascending = ascendingChannels(observation.frequenciesMhz);
  const stray = options.ignorechan?.find((rank) => rank >= ascending.length);
  if (stray !== undefined) {
    throw new DedispError(
      `-ignorechan: ${observation.files[0]} has channels 0 to ${ascending.length - 1}, and no ${stray}`,
    );
  }
  const zeroDm = kind === 'raw' ? 'weighted' : 'plain';
  return {
    ignoreChannels: options.ignorechan?.map((rank) => ascending[rank]),
    mask: options.mask,
    zeroDm: options.zerodm ? zeroDm : undefined,
    clipSigma: options.zerodm || kind === 'time series' ? 0 : options.clip,
    clipBlockSpectra,
    zeroDmBlockSpectra: input.blockSpectra,
  };
}

/** Reading stops once `-numout` is met, at the end of a block, so that cleaning sees what it would have seen. */
function spectraNeeded(options: PrestoOptions, sums: PrestoSums, blockSpectra: number): number {
  const { numout = Infinity, downsamp } = options;
  const spectra = (numout * (1 + DROPPED_SHARE) + 1) * downsamp + sums.sweepSpectra;
  return Math.ceil(spectra / blockSpectra) * blockSpectra;
}
