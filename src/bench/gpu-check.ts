import { createHash } from 'node:crypto';
import { DedispError } from '../errors.js';
import { blocks, candidates } from '../library/iterators.js';
import { open } from '../library/open.js';
import type { DedisperseOptions } from '../run/options.js';
import type { Candidate } from '../search/candidate.js';
import { HTRU } from '../simulate/simulation.js';
import { simulatedFile } from '../simulate/source.js';
import { measure } from './measure.js';

export interface Timing {
  readonly task: 'dedisperse' | 'search';
  readonly dataSeconds: number;
  readonly cpuSeconds: number;
  readonly gpuSeconds: number;
}

export interface GpuCheck {
  /** What was wrong. Without one, the time series equal the CPU's to the bit, and the candidates agree. */
  readonly fault?: string;
  readonly timings: readonly Timing[];
}

const BURST = { dm: 50, timeSeconds: 0.5, widthSeconds: 0.002, snr: 20 };
const SMALL = {
  bits: 8,
  channels: 32,
  fch1Mhz: 1500,
  foffMhz: -4,
  tsampSeconds: 5e-4,
  spectra: 3000,
  seed: 1,
};
const SNR_TOLERANCE = 0.01;
/** The data of the timed runs are lengthened from this, as long as the slower back end keeps within its time. */
const SHORTEST_SECONDS = 1;
const LENGTHENING = 4;

/** Compares a device's results with the CPU's, and then times both on HTRU data for about `seconds` a run. */
export async function checkGpu(
  device: number,
  seconds: number,
  control: Pick<DedisperseOptions, 'signal'>,
): Promise<GpuCheck> {
  const sides: DedisperseOptions[] = [{ backend: 'cpu' as const }, { devices: [device] }].map((side) => ({
    ...side,
    ...control,
  }));
  const timings: Timing[] = [];
  try {
    const fault = differenceOf(await resultsOf(sides[0]), await resultsOf(sides[1]));
    if (fault || seconds === 0) return { fault, timings };
    for (const task of ['dedisperse', 'search'] as const) timings.push(await timed(task, sides, seconds));
    return { timings };
  } catch (error) {
    if (!(error instanceof DedispError)) throw error;
    return { fault: error.message, timings };
  }
}

interface Results {
  readonly digest: string;
  readonly found: readonly Candidate[];
}

async function resultsOf(side: DedisperseOptions): Promise<Results> {
  const observation = () => open(simulatedFile({ ...SMALL, bursts: [BURST] }));
  const options = { ...side, dm: '0:100' };
  const series: ReturnType<typeof createHash>[] = [];
  for await (const { trial, samples } of blocks(await observation(), options)) {
    series[trial] ??= createHash('sha256');
    series[trial].update(samples);
  }
  const found: Candidate[] = [];
  for await (const candidate of candidates(await observation(), options)) found.push(candidate);
  return { digest: series.map((hash) => hash.digest('hex')).join(), found };
}

function differenceOf(cpu: Results, gpu: Results): string | undefined {
  if (gpu.digest !== cpu.digest) return "its time series differ from the CPU's";
  const agree = (candidate: Candidate, at: number): boolean =>
    Math.abs(gpu.found[at].snr / candidate.snr - 1) < SNR_TOLERANCE;
  if (gpu.found.length === cpu.found.length && cpu.found.every(agree)) return undefined;
  const listed = ({ found }: Results): string =>
    found.map(({ snr }) => snr.toFixed(1)).join(', ') || 'nothing';
  return `its search found S/N ${listed(gpu)}, and the CPU's ${listed(cpu)}`;
}

async function timed(
  task: Timing['task'],
  sides: readonly DedisperseOptions[],
  seconds: number,
): Promise<Timing> {
  const search = task === 'search';
  for (let dataSeconds = SHORTEST_SECONDS; ; dataSeconds *= LENGTHENING) {
    const times: number[] = [];
    for (const side of sides) {
      const { planSeconds, runSeconds } = await measure(HTRU, dataSeconds, {
        ...side,
        dm: '0:500',
        search,
        rfi: search ? 'auto' : 'off',
      });
      times.push(planSeconds + runSeconds);
    }
    const [cpuSeconds, gpuSeconds] = times;
    if (2 * Math.max(cpuSeconds, gpuSeconds) > seconds) return { task, dataSeconds, cpuSeconds, gpuSeconds };
  }
}
