import { cpus, release, type } from 'node:os';
import type { Command } from 'commander';
import { type Adapter, describeAdapter, mayHaveGpu, surveyAdapters } from '../../backends/gpu/adapters.js';
import { objectionTo } from '../../backends/gpu/ownership.js';
import type { GpuCheck } from '../../bench/gpu-check.js';
import { DedispError } from '../../errors.js';
import { packageVersion } from '../../package.js';
import { availableThreads } from '../../system/limits.js';
import { addDeviceFlag } from '../flags/run.js';
import { abortOnSignals } from '../interrupt.js';
import { printable } from '../log.js';
import { short } from '../tables.js';
import { nonNegativeNumber } from '../values.js';

interface DevicesFlags {
  readonly json?: boolean;
  readonly check?: boolean;
  readonly device?: readonly number[];
  readonly maxTime: number;
}

const EXAMPLES = `
Examples:
  dedisp devices --check
  dedisp run obs.fil --dm 0:1000 --device 0 --device 1`;

export function define(command: Command): void {
  command
    .description('Lists the CPU and the GPU adapters, with the numbers that --device takes.')
    .option(
      '--check',
      "compare device 0's results and speed with the CPU's, and print a summary for a bug report",
    );
  addDeviceFlag(command)
    .option(
      '--max-time <seconds>',
      'with --check, about how long a timed run may take; 0 times none',
      nonNegativeNumber,
      10,
    )
    .option('--json', 'print the list as JSON')
    .addHelpText('after', EXAMPLES)
    .action(devices);
}

async function devices(flags: DevicesFlags): Promise<void> {
  const survey = await surveyAdapters();
  const { adapters } = survey;
  // Without a GPU, a missing driver is no problem.
  const problems = mayHaveGpu() || flags.check ? survey.problems : [];
  const threads = availableThreads();
  const hasHardware = mayHaveGpu() && adapters[0]?.isSoftware === false;
  const whyCpu = hasHardware ? objectionTo(adapters)?.reason : 'no hardware GPU was found';
  const print = (...lines: string[]): void => {
    if (!flags.json) console.log(lines.map(printable).join('\n'));
  };
  const system = `dedisp ${packageVersion()}, Node.js ${process.versions.node}, ${type()} ${release()} ${process.arch}, ${cpus()[0]?.model}`;
  print(
    ...(flags.check ? [`system    ${system}`] : []),
    `cpu       WebAssembly SIMD, ${threads} ${threads === 1 ? 'thread' : 'threads'}`,
    ...adapters.map((adapter, device) => `device ${device}  ${lineAbout(adapter)}`),
    ...problems.map((problem) => `note      ${problem}`),
    `--backend auto uses ${whyCpu ? `the CPU: ${whyCpu}` : 'device 0 for runs that it should finish sooner'}`,
  );

  const checks: (GpuCheck & { device: number })[] = [];
  if (flags.check) {
    const { checkGpu } = await import('../../bench/gpu-check.js');
    const signal = abortOnSignals();
    for (const device of new Set(flags.device ?? [0])) {
      if (process.stderr.isTTY) console.error(`checking device ${device}, which can take a minute`);
      const check = await checkGpu(device, flags.maxTime, { signal });
      checks.push({ device, ...check });
      print('', ...checkLines(device, check));
    }
  }
  if (flags.json) {
    const listed = adapters.map((adapter, device) => ({ device, ...adapter }));
    const json = { auto: whyCpu ? 'cpu' : 'gpu', cpu: { threads }, devices: listed, problems };
    console.log(JSON.stringify(flags.check ? { ...json, system, checks } : json, null, 2));
  }
  const failed = checks.find(({ fault }) => fault);
  if (failed) throw new DedispError(`device ${failed.device} did not pass the check`);
}

function lineAbout(adapter: Adapter): string {
  const note = adapter.isReachable ? adapter.driver : 'unusable: Dawn cannot tell it from an earlier one';
  return [describeAdapter(adapter), note].filter(Boolean).join(', ');
}

function checkLines(device: number, { fault, timings }: GpuCheck): string[] {
  return [
    `device ${device}  ${fault ? `FAILED: ${fault}` : "time series equal the CPU's to the bit, and candidates agree"}`,
    ...timings.map(
      ({ task, dataSeconds, cpuSeconds, gpuSeconds }) =>
        `          ${task} ${dataSeconds} s of HTRU data to DM 500: ${short(gpuSeconds)} s, against the CPU's ` +
        `${short(cpuSeconds)} s (${short(cpuSeconds / gpuSeconds)} times its speed)`,
    ),
  ];
}
