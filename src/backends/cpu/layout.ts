import { LANE_BYTES, stageLanes } from '../../algorithms/lanes.js';
import { sweepSamples } from '../../algorithms/schedule.js';
import { largest } from '../../numbers.js';
import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout } from '../../spectra.js';
import type { Job, JobPass } from '../backend.js';
import { PATCH_FLOATS, rowStrideFor, TURN_TILE_BYTES } from '../kernels.js';
import { type PassSums, sumRangeOf, TrialWriter } from '../trial-writer.js';
import { cutJob, type JobCut, trialRanges } from './cut.js';
import { type Program, programCompiler } from './program.js';
import { chooseSizes, type HistorySize } from './sizing.js';

export interface SlidingHistory extends HistorySize {
  readonly address: number;
}

/** Neighbouring trials of a pass, which one thread computes together. */
export interface TrialGroup {
  readonly firstTrial: number;
  readonly endTrial: number;
  readonly program: number;
  readonly programEnd: number;
  readonly work: number;
}

export interface CpuPass extends PassSums {
  readonly history: number;
  readonly blockSamples: number;
  readonly tileSamples: number;
  readonly depth: number;
  readonly groups: readonly TrialGroup[];
}

export interface ThreadSpace {
  readonly scratch: number;
  /** [trial of a task][sample of a block] */
  readonly output: number;
  readonly floats: number;
}

/** Where everything is, in bytes from the start of the job's allocation. */
export interface CpuLayout {
  readonly samples: SampleLayout;
  readonly chunkSpectra: number;
  /** One is read into while the other is unpacked. */
  readonly chunks: readonly [number, number];
  /** Columns that one task unpacks. */
  readonly taskColumns: number;
  readonly histories: readonly SlidingHistory[];
  readonly passes: readonly CpuPass[];
  readonly threads: readonly ThreadSpace[];
  readonly bytes: number;
}

export interface LaidOutJob {
  readonly layout: CpuLayout;
  /** To copy into the memory. */
  readonly programs: readonly { readonly address: number; readonly words: Uint32Array }[];
}

/** The longest blocks that fit in the job's memory, or else the layout that takes the least. */
export function layOut(job: Job, threads: number): LaidOutJob {
  const cut = cutJob(job, threads);
  let least = layOutWithin(job, cut, threads, job.memoryBytes);
  // What the threads and programs take is known only once the histories are sized, and grows as blocks shrink.
  for (let tried = least; bytesOf(least) > job.memoryBytes; ) {
    const smaller = layOutWithin(job, cut, threads, tried.historyBytes - (bytesOf(tried) - job.memoryBytes));
    if (smaller.historyBytes >= tried.historyBytes) break;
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
  cut: JobCut,
  threads: number,
  historyBudgetBytes: number,
): LaidOutJob & { historyBytes: number } {
  let bytes = 0;
  const reserve = (size: number): number => {
    const address = bytes;
    bytes += rowStrideFor(size);
    return address;
  };
  const sweeps = job.passes.map((pass) => sweepSamples(pass.schedule));
  const sizes = chooseSizes(job, sweeps.map(largest), cut, historyBudgetBytes);
  const columns = job.layout.channels * job.layout.ifs;
  const histories = sizes.histories.map((history) => ({
    ...history,
    address: reserve(columns * history.stride),
  }));

  const ranges = trialRanges(job, cut, threads, sizes.depth);
  const programs: LaidOutJob['programs'][number][] = [];
  let scratchBytes = TURN_TILE_BYTES;
  let outputBytes = 0;
  const passes = job.passes.map((pass, index): CpuPass => {
    const history = histories.findIndex(({ downsample }) => downsample === pass.downsample);
    const { compile, ...shape } = shapeOf(
      job,
      pass,
      histories[history],
      sizes.blockSamples[index],
      cut.passes[index].tileSamples,
    );
    const groups = ranges[index].map(([firstTrial, endTrial]) => {
      const { words, work, scratchBytes: needed } = compile(firstTrial, endTrial);
      const address = reserve(words.byteLength);
      programs.push({ address, words });
      scratchBytes = Math.max(scratchBytes, needed);
      outputBytes = Math.max(outputBytes, (endTrial - firstTrial) * shape.outputStride);
      return { firstTrial, endTrial, program: address, programEnd: address + words.byteLength, work };
    });
    return { ...shape, history, trials: pass.trials, sweeps: sweeps[index], groups };
  });

  const spaces = Array.from({ length: threads }, () => ({
    scratch: reserve(scratchBytes),
    output: reserve(outputBytes),
    floats: reserve(TrialWriter.bytesFor(largest(sizes.blockSamples))),
  }));
  const chunks = [reserve(sizes.chunkBytes), reserve(sizes.chunkBytes)] as const;
  // The last blocks read past the end of a row, for samples that are then thrown away.
  reserve(4 * largest(histories.map((history) => history.stride)));
  const { chunkSpectra } = sizes;
  const taskColumns = columnsPerTask(job.layout, threads);
  const layout = {
    samples: job.layout,
    chunkSpectra,
    chunks,
    taskColumns,
    histories,
    passes,
    threads: spaces,
    bytes,
  };
  return { layout, programs, historyBytes: sizes.bytes };
}

type CpuPassShape = Omit<CpuPass, 'history' | 'trials' | 'sweeps' | 'groups'> & {
  compile(firstTrial: number, endTrial: number): Program;
};

function shapeOf(
  job: Job,
  pass: JobPass,
  history: SlidingHistory,
  blockSamples: number,
  longestTile: number,
): CpuPassShape {
  const { schedule, downsample } = pass;
  const { sampleType } = job.layout;
  const lanes = stageLanes(schedule, sampleType, downsample);
  const outputLane = lanes[lanes.length - 1];
  const outputStride = rowStrideFor(blockSamples * LANE_BYTES[outputLane]);
  const tileSamples = Math.min(longestTile, blockSamples);
  return {
    blockSamples,
    tileSamples,
    depth: history.depth,
    outputLane,
    outputStride,
    ...sumRangeOf(pass, sampleType),
    compile: programCompiler(schedule, {
      inputLane: history.lane,
      lanes,
      inputStride: history.stride,
      outputStride,
      tileSamples,
    }),
  };
}

/** A patch of floats, a cache line of each spectrum, or as little as a vector if threads would be left idle. */
function columnsPerTask(samples: SampleLayout, threads: number): number {
  const threadBytes = bytesPerSpectrum(samples) / threads;
  if (samples.sampleType === 'f32' && threadBytes >= 1024) return PATCH_FLOATS;
  const bytes = threadBytes >= 64 ? 64 : 16;
  return (8 * bytes) / SAMPLE_BITS[samples.sampleType];
}
