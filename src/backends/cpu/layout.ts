import { LANE_BYTES, stageLanes } from '../../algorithms/lanes.js';
import { sweepSamples } from '../../algorithms/schedule.js';
import { largest } from '../../numbers.js';
import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout } from '../../spectra.js';
import type { Job, JobPass } from '../backend.js';
import { PATCH_FLOATS, rowStrideFor, TURN_TILE_BYTES } from './kernels.js';
import { type Program, programCompiler } from './program.js';
import { type BankSize, chooseSizes } from './sizing.js';
import { type PassSums, sumRangeOf } from './trial-writer.js';

/** Trials in a task. More share their partial sums better; fewer keep those in the cache. */
const TASK_TRIALS = 256;
const FEWEST_TASK_TRIALS = 8;
const TILE_SAMPLES = 4096;

export interface Bank extends BankSize {
  readonly address: number;
}

/** Neighbouring trials of a pass, which one thread computes together. */
export interface Task {
  readonly firstTrial: number;
  readonly endTrial: number;
  readonly program: number;
  readonly programEnd: number;
  readonly work: number;
}

export interface PassLayout extends PassSums {
  readonly bank: number;
  readonly blockSamples: number;
  readonly tileSamples: number;
  readonly tasks: readonly Task[];
}

export interface ThreadSpace {
  readonly scratch: number;
  /** [trial of a task][sample of a block] */
  readonly output: number;
  readonly floats: number;
}

/** Where everything is in the shared memory. */
export interface Layout {
  readonly samples: SampleLayout;
  readonly chunkSpectra: number;
  /** One is read into while the other is unpacked. */
  readonly chunks: readonly [number, number];
  /** Columns that one task unpacks. */
  readonly taskColumns: number;
  readonly banks: readonly Bank[];
  readonly passes: readonly PassLayout[];
  readonly threads: readonly ThreadSpace[];
  readonly bytes: number;
}

export interface LaidOutJob {
  readonly layout: Layout;
  /** To copy into the memory. */
  readonly programs: readonly { readonly address: number; readonly words: Uint32Array }[];
}

/** The longest blocks that fit in the job's memory, or else the layout that takes the least. */
export function layOut(job: Job, threads: number): LaidOutJob {
  let least = layOutWithin(job, threads, job.memoryBytes);
  // What the threads and programs take is known only once the banks are sized, and grows as blocks shrink.
  for (let tried = least; bytesOf(least) > job.memoryBytes; ) {
    const smaller = layOutWithin(job, threads, tried.bankBytes - (bytesOf(tried) - job.memoryBytes));
    if (smaller.bankBytes >= tried.bankBytes) break;
    if (bytesOf(smaller) < bytesOf(least)) least = smaller;
    tried = smaller;
  }
  return least;
}

/** The programs count twice, since the host keeps them beside the shared memory. */
export function bytesOf({ layout, programs }: LaidOutJob): number {
  return programs.reduce((total, { words }) => total + words.byteLength, layout.bytes);
}

function layOutWithin(
  job: Job,
  threads: number,
  bankBudgetBytes: number,
): LaidOutJob & { bankBytes: number } {
  let bytes = 0;
  const reserve = (size: number): number => {
    const address = bytes;
    bytes += rowStrideFor(size);
    return address;
  };
  const sweeps = job.passes.map((pass) => sweepSamples(pass.schedule));
  const sizes = chooseSizes(job, sweeps.map(largest), bankBudgetBytes);
  const columns = job.layout.channels * job.layout.ifs;
  const banks = sizes.banks.map((bank) => ({ ...bank, address: reserve(columns * bank.stride) }));

  const programs: LaidOutJob['programs'][number][] = [];
  let scratchBytes = TURN_TILE_BYTES;
  let outputBytes = 0;
  const passes = job.passes.map((pass, index): PassLayout => {
    const bank = banks.findIndex(({ downsample }) => downsample === pass.downsample);
    const { compile, ...shape } = shapeOf(job, pass, banks[bank], sizes.blockSamples[index]);
    const tasks = taskRanges(pass.trials.length, threads).map(([firstTrial, endTrial]) => {
      const { words, work, scratchBytes: needed } = compile(firstTrial, endTrial);
      const address = reserve(words.byteLength);
      programs.push({ address, words });
      scratchBytes = Math.max(scratchBytes, needed);
      outputBytes = Math.max(outputBytes, (endTrial - firstTrial) * shape.outputStride);
      return { firstTrial, endTrial, program: address, programEnd: address + words.byteLength, work };
    });
    return { ...shape, bank, trials: pass.trials, sweeps: sweeps[index], tasks };
  });

  const spaces = Array.from({ length: threads }, () => ({
    scratch: reserve(scratchBytes),
    output: reserve(outputBytes),
    floats: reserve(4 * largest(sizes.blockSamples)),
  }));
  const chunks = [reserve(sizes.chunkBytes), reserve(sizes.chunkBytes)] as const;
  // The last blocks read past the end of a row, for samples that are then thrown away.
  reserve(4 * largest(banks.map((bank) => bank.stride)));
  const { chunkSpectra } = sizes;
  const taskColumns = columnsPerTask(job.layout, threads);
  const layout = {
    samples: job.layout,
    chunkSpectra,
    chunks,
    taskColumns,
    banks,
    passes,
    threads: spaces,
    bytes,
  };
  return { layout, programs, bankBytes: sizes.bytes };
}

type PassShape = Omit<PassLayout, 'bank' | 'trials' | 'sweeps' | 'tasks'> & {
  compile(firstTrial: number, endTrial: number): Program;
};

function shapeOf(job: Job, pass: JobPass, bank: Bank, blockSamples: number): PassShape {
  const { schedule, downsample } = pass;
  const { sampleType } = job.layout;
  const lanes = stageLanes(schedule, sampleType, downsample);
  const outputLane = lanes[lanes.length - 1];
  const outputStride = rowStrideFor(blockSamples * LANE_BYTES[outputLane]);
  const tileSamples = Math.min(TILE_SAMPLES, blockSamples);
  return {
    blockSamples,
    tileSamples,
    outputLane,
    outputStride,
    ...sumRangeOf(pass, sampleType),
    compile: programCompiler(schedule, {
      inputLane: bank.lane,
      lanes,
      inputStride: bank.stride,
      outputStride,
      tileSamples,
    }),
  };
}

/** Equal ranges of trials; as many for each thread where there are enough. */
function taskRanges(trials: number, threads: number): [number, number][] {
  const rounds = Math.ceil(trials / (TASK_TRIALS * threads));
  const count = Math.min(rounds * threads, Math.ceil(trials / FEWEST_TASK_TRIALS));
  const bound = (task: number): number => Math.round((task * trials) / count);
  return Array.from({ length: count }, (_, task) => [bound(task), bound(task + 1)]);
}

/** A patch of floats, a cache line of each spectrum, or as little as a vector if threads would be left idle. */
function columnsPerTask(samples: SampleLayout, threads: number): number {
  const threadBytes = bytesPerSpectrum(samples) / threads;
  if (samples.sampleType === 'f32' && threadBytes >= 1024) return PATCH_FLOATS;
  const bytes = threadBytes >= 64 ? 64 : 16;
  return (8 * bytes) / SAMPLE_BITS[samples.sampleType];
}
