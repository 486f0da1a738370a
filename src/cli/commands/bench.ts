import { Argument, type Command } from 'commander';
import { type BenchOptions, type Measurement, measure, modelCores } from '../../bench/measure.js';
import { BENCH_SETUPS, type BenchSetup } from '../../bench/setups.js';
import type { DedisperseOptions } from '../../run/options.js';
import type { AlgorithmOptions } from '../../run-plan/schedules.js';
import { formatBytes } from '../../system/bytes.js';
import { addPlanFlags, type PlanFlags, planOptionsOf } from '../flags/plan.js';
import {
  addAlgorithmFlags,
  addBackendFlags,
  addResourceFlags,
  type ResourceFlags,
  resourceOptionsOf,
} from '../flags/run.js';
import { addLogFlags, type LogFlags } from '../log.js';
import { withProgress } from '../progress.js';
import { labelled, short } from '../tables.js';
import { positiveInteger, positiveNumber } from '../values.js';

interface BenchFlags extends PlanFlags, AlgorithmOptions, ResourceFlags, LogFlags {
  readonly duration?: number;
  readonly nbits?: number;
  readonly nchans?: number;
  readonly search?: boolean;
  readonly model: boolean;
  readonly json?: boolean;
}

const EXAMPLES = `
Examples:
  dedisp bench                      60 s of HTRU data, DM 0 to 1000
  dedisp bench magro-voltages       from VDIF frames to candidates
  dedisp bench chime askap --search --json
  dedisp bench --tolerance 1.25 --no-scrunch --algorithm direct --backend gpu`;

export function define(command: Command): void {
  command
    .description('Dedisperses noise from memory and prints the time of each step. It writes no file.')
    .addArgument(
      new Argument('[setups...]', 'receivers and trials from the literature')
        .choices(Object.keys(BENCH_SETUPS))
        .default(['htru'], 'htru'),
    )
    .option('--duration <seconds>', "length of the data, in place of the set-up's", positiveNumber)
    .option('--nbits <n>', "bits in a sample, in place of the set-up's", positiveInteger)
    .option('--nchans <n>', "channels in the same band, in place of the set-up's", positiveInteger)
    .option('--search', 'clean the data and search the time series, as `dedisp search` does')
    .option('--no-model', 'leave out the second run, from which the speed-up on more cores is modelled')
    .option('--json', 'print one line of JSON for each set-up');
  for (const add of [addPlanFlags, addAlgorithmFlags, addBackendFlags, addResourceFlags, addLogFlags])
    add(command);
  command.addHelpText('after', EXAMPLES).action(bench);
}

async function bench(names: readonly string[], flags: BenchFlags): Promise<void> {
  await withProgress(flags, async ({ log, signal }) => {
    for (const name of names) {
      const setup = changed(BENCH_SETUPS[name], flags);
      const search = flags.search || setup.voltages !== undefined;
      const options: BenchOptions = {
        ...trialsOf(setup, flags),
        algorithm: flags.algorithm,
        maxError: flags.maxError,
        ...resourceOptionsOf(flags),
        ...{ search, rfi: search ? 'auto' : 'off', log, signal },
      };
      const measured = await measure(setup, setup.seconds, options);
      const isModelled = flags.model && !measured.transferredBytes;
      const modelledSpeedUps = isModelled ? await modelCores(setup, setup.seconds, options) : undefined;
      const { bits, channels } = setup;
      process.stdout.write(
        flags.json
          ? `${JSON.stringify({ setup: name, bits, channels, ...measured, modelledSpeedUps })}\n`
          : text(name, setup, measured, modelledSpeedUps),
      );
    }
  });
}

function changed(setup: BenchSetup, flags: BenchFlags): BenchSetup {
  const {
    duration: seconds = setup.seconds,
    nbits: bits = setup.bits,
    nchans: channels = setup.channels,
  } = flags;
  const foffMhz = (setup.foffMhz * setup.channels) / channels;
  return {
    ...setup,
    seconds,
    bits,
    channels,
    foffMhz,
    fch1Mhz: setup.fch1Mhz + (foffMhz - setup.foffMhz) / 2,
  };
}

function trialsOf({ trials }: BenchSetup, flags: BenchFlags): DedisperseOptions {
  if ((flags.dm ?? flags.dmFile ?? flags.plan) !== undefined) return planOptionsOf(flags);
  if (typeof trials.dm === 'string') return planOptionsOf({ ...flags, dm: trials.dm });
  const { downsample, tolerance, subbands, dmConstant } = flags;
  return { ...trials, downsample, tolerance, subbands, dmConstant };
}

function text(
  name: string,
  { bits, channels }: BenchSetup,
  measured: Measurement,
  speedUps: Record<number, number> = {},
): string {
  const modelled = Object.entries(speedUps).map(([cores, times]) => `${times.toFixed(1)}× on ${cores} cores`);
  const { transferredBytes: moved, planeBytes } = measured;
  const seconds = (value: number): string => `${value.toFixed(3)} s`;
  const giga = (value: number): string => `${short(value / 1e9)} G`;
  const rows = [
    [
      'set-up',
      `${name}: ${measured.dataSeconds} s, ${channels} channels, ${bits} bits, ${measured.trials} trials`,
    ],
    ['back end', measured.backend],
    [
      'algorithm',
      `${[...new Set(measured.algorithms)].join(', ')}; worst delay error ${measured.delayError.toFixed(3)} samples`,
    ],
    ['planning', seconds(measured.planSeconds)],
    ['running', `${seconds(measured.runSeconds)}; its steps overlap, and are added over threads`],
    ...Object.entries(measured.stepSeconds).map(([step, value]) => [`  ${step}`, seconds(value)]),
    ...(moved
      ? [
          ['uploaded', formatBytes(moved.uploaded)],
          [
            'read back',
            `${formatBytes(moved.readBack)}, ${short((100 * moved.readBack) / planeBytes)} % of the plane`,
          ],
        ]
      : []),
    [
      'additions/s',
      `${giga(measured.additionsPerSecond)}, doing the work of ${giga(measured.equivalentAdditionsPerSecond)} direct ones`,
    ],
    [
      'serial share',
      `${(100 * measured.serialShare).toFixed(1)} % of the CPU time while running is the main thread's`,
    ],
    ...(modelled.length > 0
      ? [['model', `${modelled.join(', ')}, over one; from task times, not measured`]]
      : []),
    ['peak memory', formatBytes(measured.peakMemoryBytes)],
    ['× real time', short(measured.timesRealTime)],
  ];
  return `${rows.map(([label, value]) => labelled(label, value, 14)).join('')}\n`;
}
